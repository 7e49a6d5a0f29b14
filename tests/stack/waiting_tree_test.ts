import { assert, assertEquals, assertFalse, assertStrictEquals } from "@std/assert";
import { Branches } from "../../src/stack/admission/line.ts";
import { Scheduler } from "../../src/stack/admission/scheduler.ts";
import { WaitingTree } from "../../src/stack/admission/waiting_tree.ts";
import { callFor, ManualGate } from "./gates.ts";

/** A tree over a gate for all calls, which has neither room nor a queue, and one for each host. */
function emptyTree() {
  const [all, hosts] = [new ManualGate({ maxQueue: 0 }), new ManualGate({ by: "host" })];
  all.room().free = 0;
  const scheduler = new Scheduler([all, hosts]);
  const tree = new WaitingTree(scheduler);
  const add = (host) => {
    const permit = scheduler.request(callFor({ host }));
    tree.add(permit);
    return permit;
  };
  return { all, hosts, tree, add };
}

Deno.test("a tree with no calls has nothing to look at, whatever room changes", () => {
  const { all, tree } = emptyTree();
  assertFalse(tree.hasChanges);
  tree.noteChanged(all.room());
  assertFalse(tree.hasChanges);
});

Deno.test("a tree has changes for as long as a call overflows, even if none is ready", () => {
  const { tree, add } = emptyTree();
  const permit = add("a");
  assertEquals(tree.firstReady(), undefined);
  assert(tree.hasChanges);
  assertStrictEquals(tree.firstOverflow(), permit);
});

Deno.test("when the calls of two hosts move into a full queue together, those of both overflow", () => {
  const { hosts, tree, add } = emptyTree();
  const rooms = [hosts.room("a"), hosts.room("b")];
  for (const room of rooms) {
    room.free = 0;
    add(room.key);
  }
  assertEquals(tree.firstReady(), undefined);
  assertEquals(tree.firstOverflow(), undefined);

  for (const room of rooms) {
    room.free = 1;
    tree.noteChanged(room);
  }
  assertEquals(tree.firstReady(), undefined);
  const overflowed = [];
  for (let permit = tree.firstOverflow(); permit; permit = tree.firstOverflow()) {
    overflowed.push(permit.resourceAt(hosts).key);
    tree.remove(permit);
  }
  assertEquals(overflowed.sort(), ["a", "b"]);
});

Deno.test("branches that no call passes read as an empty queue", () => {
  const { size, first, newest } = new Branches();
  assertEquals({ size, first, newest }, { size: 0, first: undefined, newest: undefined });
});
