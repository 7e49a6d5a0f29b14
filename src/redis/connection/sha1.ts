const BLOCK_BYTES = 64;

function rotateLeft(word: number, bits: number): number {
  return (word << bits) | (word >>> (32 - bits));
}

/** The function and the constant of one of the 80 rounds, summed. */
function mix(round: number, b: number, c: number, d: number): number {
  if (round < 20) return ((b & c) | (~b & d)) + 0x5a827999;
  if (round < 40) return (b ^ c ^ d) + 0x6ed9eba1;
  if (round < 60) return ((b & c) | (b & d) | (c & d)) + 0x8f1bbcdc;
  return (b ^ c ^ d) + 0xca62c1d6;
}

/** The UTF-8 of `text`, a 1 bit, zeros, and its length in bits, in whole blocks. */
function padded(text: string): DataView {
  const bytes = new TextEncoder().encode(text);
  const message = new Uint8Array(Math.ceil((bytes.length + 9) / BLOCK_BYTES) * BLOCK_BYTES);
  message.set(bytes);
  message[bytes.length] = 0x80;
  const view = new DataView(message.buffer);
  view.setBigUint64(message.length - 8, BigInt(bytes.length * 8));
  return view;
}

/**
 * The SHA-1 of `text` in hex, by which Redis knows a script. Web Crypto's is asynchronous, and every call that came
 * before its answer would have to send the whole script.
 */
export function sha1(text: string): string {
  const message = padded(text);
  let state = Uint32Array.of(0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476, 0xc3d2e1f0);
  const words = new Uint32Array(80);
  for (let block = 0; block < message.byteLength; block += BLOCK_BYTES) {
    let [a = 0, b = 0, c = 0, d = 0, e = 0] = state;
    for (let round = 0; round < words.length; round++) {
      words[round] = round < 16
        ? message.getUint32(block + 4 * round)
        : rotateLeft(words[round - 3]! ^ words[round - 8]! ^ words[round - 14]! ^ words[round - 16]!, 1);
      const sum = rotateLeft(a, 5) + mix(round, b, c, d) + e + words[round]!;
      [a, b, c, d, e] = [sum >>> 0, a, rotateLeft(b, 30), c, d];
    }
    state = state.map((word, index) => word + [a, b, c, d, e][index]!);
  }
  return Array.from(state, (word) => word.toString(16).padStart(8, "0")).join("");
}
