# What Dependencies.cmake would find, for the module. The system has no libopus or libsamplerate for WebAssembly, so they
# are compiled from GHOSTNOTE_WASM_SOURCES.
foreach(name Threads::Threads Boost::headers Eigen3::Eigen fmt::fmt-header-only)
    add_library(${name} INTERFACE IMPORTED)
endforeach()
set(ghostnote_fmt fmt::fmt-header-only)
target_compile_definitions(fmt::fmt-header-only INTERFACE FMT_HEADER_ONLY FMT_STATIC_THOUSANDS_SEPARATOR=',')
target_compile_definitions(Boost::headers INTERFACE BOOST_DISABLE_THREADS)

# These are only headers, so this machine's will do. Each is linked alone, or its C library's would come with them.
set(headers ${PROJECT_BINARY_DIR}/include)
file(MAKE_DIRECTORY ${headers})
foreach(header boost/version.hpp fmt/format.h Eigen/Core)
    string(REGEX REPLACE "/.*" "" folder ${header})
    find_path(parent_of_${folder} ${header} PATHS /usr/local/include /usr/include PATH_SUFFIXES eigen3 REQUIRED)
    file(CREATE_LINK ${parent_of_${folder}}/${folder} ${headers}/${folder} SYMBOLIC)
endforeach()
include_directories(SYSTEM ${headers})

set(opus ${GHOSTNOTE_WASM_SOURCES}/opus)
file(GLOB sources ${opus}/celt/*.c ${opus}/silk/*.c ${opus}/silk/float/*.c ${opus}/src/*.c)
list(FILTER sources EXCLUDE REGEX "(_demo|_compare)\\.c$")
add_library(wasm_opus STATIC ${sources})
target_include_directories(wasm_opus SYSTEM PUBLIC ${opus}/include)
target_include_directories(wasm_opus PRIVATE ${opus}/celt ${opus}/silk ${opus}/silk/float)
target_compile_definitions(wasm_opus PRIVATE OPUS_BUILD VAR_ARRAYS HAVE_LRINT HAVE_LRINTF)
add_library(PkgConfig::Opus ALIAS wasm_opus)

# Only the quickest converter's table is compiled. The others would double the module's size.
set(samplerate ${GHOSTNOTE_WASM_SOURCES}/libsamplerate)
file(GLOB sources ${samplerate}/src/*.c)
add_library(wasm_samplerate STATIC ${sources})
target_include_directories(wasm_samplerate SYSTEM PUBLIC ${samplerate}/include)
target_compile_definitions(wasm_samplerate PRIVATE ENABLE_SINC_FAST_CONVERTER HAVE_STDBOOL_H
    CPU_CLIPS_NEGATIVE=0 CPU_CLIPS_POSITIVE=0 PACKAGE="libsamplerate" VERSION="")
add_library(PkgConfig::SampleRate ALIAS wasm_samplerate)

foreach(library wasm_opus wasm_samplerate)
    target_compile_options(${library} PRIVATE -w)
endforeach()
