import * as aid from "@aid/async";
import * as http from "@aid/async/http";
import Polyfill from "abort-controller";
import { afterEach, expect, test, vi } from "vitest";
import defineTests from "./guards.cjs";

defineTests({ aid, http, Polyfill, mocks: vi, test, expect, afterEach });
