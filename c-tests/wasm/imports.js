// For Emscripten to link into the tests of the library that has no C library: its two imports, and a
// way to see it trap.
/* global mergeInto, LibraryManager, wasmTable, stackSave, stackRestore */

mergeInto(LibraryManager.library, {
  fe_wasm_try: function (body, data) {
    try {
      wasmTable.get(body)(data);
    } catch (thrown) {
      if (thrown !== "fe") throw thrown;
    }
  },

  fe_wasm_throw: function () {
    throw "fe";
  },

  ends_in_trap: function (body, ctx, udata) {
    var stack = stackSave();
    try {
      wasmTable.get(body)(ctx, udata);
      return 0;
    } catch (thrown) {
      if (!(thrown instanceof WebAssembly.RuntimeError)) throw thrown;
      stackRestore(stack);
      return 1;
    }
  },
});
