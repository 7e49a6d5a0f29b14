/** Two models of a backend that can do only so much at once. Work is in milliseconds of one worker's time. */

import { Heap, type HeapItem } from "../../../src/internal/heap.ts";

export interface Backend {
  /** Calls `answer` once the work is done. It does the work even if the caller has stopped waiting. */
  submit(work: number, answer: () => void): void;
  setWorkers(workers: number): void;
}

/** Gives each call a worker of its own, and queues the rest in order of arrival. */
export class QueueingBackend implements Backend {
  readonly #waiting: { work: number; answer: () => void }[] = [];
  #workers = 1;
  #busy = 0;

  submit(work: number, answer: () => void): void {
    this.#waiting.push({ work, answer });
    this.#startWaiting();
  }

  setWorkers(workers: number): void {
    this.#workers = workers;
    this.#startWaiting();
  }

  #startWaiting(): void {
    while (this.#busy < this.#workers && this.#waiting.length > 0) {
      const { work, answer } = this.#waiting.shift()!;
      this.#busy++;
      setTimeout(() => {
        this.#busy--;
        this.#startWaiting();
        answer();
      }, work);
    }
  }
}

/** What sharing wastes: with twice as many calls as workers, all work takes this much longer. */
const THRASHING = 0.2;

interface SharedCall extends HeapItem {
  /** The backend's progress at which it is done. */
  readonly due: number;
  readonly answer: () => void;
}

/** Shares its workers among all calls, and gets less done the more it is overloaded. */
export class SharingBackend implements Backend {
  readonly #calls = new Heap<SharedCall>((a, b) => a.due < b.due);
  /** The work done on a call that has been here from the start. */
  #progress = 0;
  #updatedAt = 0;
  #workers = 1;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #wakesAt = Infinity;

  submit(work: number, answer: () => void): void {
    this.#catchUp();
    this.#calls.add({ due: this.#progress + work, answer, heapIndex: 0 });
    this.#schedule();
  }

  setWorkers(workers: number): void {
    this.#catchUp();
    this.#workers = workers;
    this.#schedule();
  }

  /** How many times longer than on an idle backend work takes now. */
  #stretch(): number {
    const load = Math.max(1, this.#calls.size / this.#workers);
    return load * (1 + THRASHING * (load - 1));
  }

  #nextEnd(): number {
    const next = this.#calls.first;
    return next ? this.#updatedAt + (next.due - this.#progress) * this.#stretch() : Infinity;
  }

  /** Calls end between two ticks of the clock, and the others speed up from that instant. */
  #catchUp(): void {
    const now = Date.now();
    for (let end = this.#nextEnd(); end <= now; end = this.#nextEnd()) {
      const call = this.#calls.first!;
      this.#calls.remove(call);
      this.#updatedAt = end;
      this.#progress = call.due;
      setTimeout(call.answer, 0);
    }
    this.#progress += (now - this.#updatedAt) / this.#stretch();
    this.#updatedAt = now;
  }

  #schedule(): void {
    const wakesAt = Math.ceil(this.#nextEnd());
    if (wakesAt >= this.#wakesAt) return;
    clearTimeout(this.#timer);
    this.#wakesAt = wakesAt;
    this.#timer = setTimeout(() => {
      this.#wakesAt = Infinity;
      this.#catchUp();
      this.#schedule();
    }, wakesAt - Date.now());
  }
}
