// Runs scripts in host.c's module:  node run.mjs host.wasm

import { readFileSync } from "node:fs";
import { argv, stdout } from "node:process";
import { TextDecoder, TextEncoder } from "node:util";

const unwinding = Symbol("fe");
const env = {
  put: (/** @type {number} */ byte) => stdout.write(Uint8Array.of(byte)),
  fe_wasm_throw() {
    throw unwinding;
  },
  fe_wasm_try(/** @type {number} */ body, /** @type {number} */ data) {
    try {
      host.__indirect_function_table.get(body)(data);
    } catch (thrown) {
      if (thrown !== unwinding) throw thrown;
    }
  },
};

/** @type {any} What host.c exports. */
const host = (await WebAssembly.instantiate(readFileSync(argv[2]), { env })).instance.exports;
const source = new Uint8Array(host.memory.buffer, host.start(), 4096);

/** Gives the message of the script's error, or else nothing. @param {string} script */
function run(script) {
  source.set(new TextEncoder().encode(script + "\0"));
  return host.run() ? new TextDecoder().decode(source.subarray(0, source.indexOf(0))) : undefined;
}

run("(= fib (fn (n) (if (< n 2) n (+ (fib (- n 1)) (fib (- n 2)))))) (print (fib 20) (/ 1 3))");
stdout.write(`${run("(= down (fn () (+ 1 (down)))) (down)")}\n`);
const messages = new Set(Array.from({ length: 10000 }, () => run("(fib 'three)")));
stdout.write(`${[...messages]}\n`);
run('(print "still running" (fib 10))');
