# A toolchain file for WebAssembly with SIMD, by Debian's Clang 19 and wasi-libc. WebModule.cmake uses it.
set(CMAKE_SYSTEM_NAME Generic)
set(CMAKE_SYSTEM_PROCESSOR wasm32)
set(CMAKE_C_COMPILER clang-19)
set(CMAKE_CXX_COMPILER clang++-19)
set(CMAKE_C_COMPILER_TARGET wasm32-wasi)
set(CMAKE_CXX_COMPILER_TARGET wasm32-wasi)
find_program(CMAKE_LINKER wasm-ld-19 REQUIRED)
set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)

# This libc++ cannot unwind, so a `throw` ends the module: see client/web/module/exports.cpp.
set(CMAKE_C_FLAGS_INIT "-O2 -DNDEBUG -msimd128 -mbulk-memory -mnontrapping-fptoint")
set(CMAKE_CXX_FLAGS_INIT "${CMAKE_C_FLAGS_INIT} -stdlib=libc++ -fignore-exceptions -Wno-pass-failed")
