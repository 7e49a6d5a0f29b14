/** What the mutation tester changes, and which tests it then runs. */

export interface Part {
  /** Globs of the source to mutate. */
  mutate: string[];
  /** Folders or files of tests. */
  tests: string[];
  /** How long the tests of one mutant may take in all. The slowest are left out to fit. */
  budgetMs: number;
  /** How many mutants are tested at once. It is above the number of cores, because a test that hangs is idle. */
  concurrency: number;
  /** The share of its mutants that the tests must kill. Raise it when they come to kill more. */
  leastPercent: number;
}

const LOCAL_FOLDERS = ["internal", "core", "guards", "stack", "jobs", "http", "otel"];

/** Code outside `src/redis` that only a Redis store reaches. */
const SHARING = ["src/core/sharing.ts", "src/stack/shared_guards.ts"];

export const PARTS: Record<string, Part> = {
  local: {
    mutate: [
      ...LOCAL_FOLDERS.map((folder) => `src/${folder}/**/*.ts`),
      ...SHARING.map((file) => `!${file}`),
    ],
    tests: LOCAL_FOLDERS.map((folder) => `tests/${folder}`),
    budgetMs: 4_000,
    concurrency: 4,
    leastPercent: 97,
  },
  // A mutant of the Redis guards takes several times as long, since the tests wait on a real server. So this part has
  // only the code that joins them to stacks and to a subscriber. For the rest, pass `--mutate`.
  redis: {
    mutate: [
      ...SHARING,
      "src/redis/admission/*.ts",
      "src/redis/cacher/local_tier.ts",
      "src/redis/cacher/writer.ts",
      "src/redis/connection/subscription.ts",
      "src/redis/connection/wake_ups.ts",
      "src/redis/controls.ts",
      "src/redis/local_fallback.ts",
      "src/redis/store.ts",
    ],
    tests: ["tests/redis", "tests/stack/shared_guards_test.ts"],
    budgetMs: 10_000,
    concurrency: 7,
    leastPercent: 75,
  },
};

/**
 * Test files that stay out. Random inputs would make the score random. The others run the library in further processes,
 * where no mutant is active, or take seconds to test its scale or to start several servers.
 */
export const LEFT_OUT: RegExp = /\/(random|simulation|processes|types|releases|scale|spike|cluster|sentinel)_test\.ts$/;
