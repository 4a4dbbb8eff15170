# Builds the client as WebAssembly, for the listener's page, by running this project again with wasm.cmake. Sets
# `ghostnote_module` to the file, or leaves it empty if something is missing. Then all else is still built.
set(GHOSTNOTE_WASM_SOURCES "" CACHE PATH "Holds the sources of opus and libsamplerate, as scripts/build fetches them")
set(ghostnote_module)
if(NOT GHOSTNOTE_WASM_SOURCES)
    return()
endif()

include(ExternalProject)
set(folder ${PROJECT_BINARY_DIR}/wasm)
set(ghostnote_module ${folder}/bin/ghostnote.wasm)
ExternalProject_Add(web-module
    SOURCE_DIR ${PROJECT_SOURCE_DIR} BINARY_DIR ${folder} PREFIX ${PROJECT_BINARY_DIR}/CMakeFiles/web-module
    CMAKE_ARGS --log-level=NOTICE -DCMAKE_TOOLCHAIN_FILE=${PROJECT_SOURCE_DIR}/cmake/wasm.cmake
        -DGHOSTNOTE_WASM_SOURCES=${GHOSTNOTE_WASM_SOURCES} -DGHOSTNOTE_WERROR=${GHOSTNOTE_WERROR}
        -DCMAKE_BUILD_TYPE=Wasm -DGHOSTNOTE_CLIENT_ONLY=ON -DGHOSTNOTE_ENCRYPTION=OFF -DGHOSTNOTE_TESTS=OFF -DGHOSTNOTE_INSTALL=OFF
    BUILD_COMMAND ${CMAKE_COMMAND} --build . --parallel 2 --target ghostnote_module
    BUILD_ALWAYS ON BUILD_BYPRODUCTS ${ghostnote_module} INSTALL_COMMAND "")
