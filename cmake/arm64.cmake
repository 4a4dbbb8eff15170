# A toolchain file for Debian's aarch64 cross compiler. scripts/test-arm64 uses it.
# GHOSTNOTE_ARM64_ROOT, in the environment, is a folder into which Debian's arm64 libraries have been unpacked.
set(CMAKE_SYSTEM_NAME Linux)
set(CMAKE_SYSTEM_PROCESSOR aarch64)
set(CMAKE_C_COMPILER aarch64-linux-gnu-gcc)
set(CMAKE_CXX_COMPILER aarch64-linux-gnu-g++)

set(arm64_root "$ENV{GHOSTNOTE_ARM64_ROOT}")
set(arm64_libraries ${arm64_root}/usr/lib/aarch64-linux-gnu)
list(APPEND CMAKE_PREFIX_PATH ${arm64_root}/usr)
set(CMAKE_CXX_FLAGS_INIT "-isystem ${arm64_root}/usr/include/aarch64-linux-gnu") # OpenSSL's configuration is there.
set(CMAKE_EXE_LINKER_FLAGS_INIT -Wl,-rpath-link,${arm64_libraries}) # For the libraries that libsrtp2 needs.
# Only Boost's headers are used, and this machine's will do.
file(GLOB arm64_host_packages /usr/lib/*-linux-gnu/cmake/Boost-* /usr/lib/*-linux-gnu/cmake/boost_headers-*)
list(APPEND CMAKE_PREFIX_PATH ${arm64_host_packages})
set(ENV{PKG_CONFIG_LIBDIR} ${arm64_libraries}/pkgconfig)
set(ENV{PKG_CONFIG_SYSROOT_DIR} ${arm64_root})
set(CMAKE_CROSSCOMPILING_EMULATOR qemu-aarch64 -L /usr/aarch64-linux-gnu -E LD_LIBRARY_PATH=${arm64_libraries})
