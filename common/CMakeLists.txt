# What a client's core needs: no audio files, sockets, threads or command line.
ghostnote_library(ghostnote_common
    FOLDERS base dsp codec model model/texture conceal
    EXCEPT base/parallel.cpp
    PUBLIC ${ghostnote_fmt}
    PRIVATE Boost::headers PkgConfig::Opus ${ghostnote_fft})
target_sources(ghostnote_common PRIVATE dsp/fft/${GHOSTNOTE_FFT}.cpp)
if(GHOSTNOTE_TESTS AND GHOSTNOTE_FFT STREQUAL fftw)
    add_library(ghostnote_stockham_fft OBJECT dsp/fft/stockham.cpp) # So that a whole build tests both.
    target_link_libraries(ghostnote_stockham_fft PRIVATE ghostnote_common)
endif()
set_source_files_properties(base/version.cpp PROPERTIES COMPILE_DEFINITIONS GHOSTNOTE_VERSION="${PROJECT_VERSION}")

if(GHOSTNOTE_ENCRYPTION)
    ghostnote_library(ghostnote_tls FOLDERS tls PUBLIC ghostnote_common PRIVATE OpenSSL::SSL)
else()
    ghostnote_library(ghostnote_tls FOLDERS tls/absent PUBLIC ghostnote_common)
endif()

ghostnote_library(ghostnote_loss FOLDERS loss PUBLIC ghostnote_common PRIVATE Eigen3::Eigen)
if(GHOSTNOTE_CLIENT_ONLY)
    if(GHOSTNOTE_TESTS)
        ghostnote_library(ghostnote_measure FOLDERS measure PUBLIC ghostnote_common PRIVATE Boost::headers)
        target_compile_definitions(ghostnote_measure PRIVATE XXH_INLINE_ALL) # So a cross build needs only its header.
    endif()
    return()
endif()

ghostnote_library(ghostnote_measure FOLDERS measure PUBLIC ghostnote_common PRIVATE Boost::headers PkgConfig::XxHash)
ghostnote_library(ghostnote_parallel SOURCES base/parallel.cpp PUBLIC Threads::Threads)
ghostnote_library(ghostnote_files
    FOLDERS files
    PUBLIC ghostnote_common
    PRIVATE PkgConfig::SndFile PkgConfig::Mpg123 PkgConfig::Soxr PkgConfig::Ogg PkgConfig::Opus)
ghostnote_library(ghostnote_card FOLDERS card PUBLIC ghostnote_files PkgConfig::PortAudio PRIVATE ${CMAKE_DL_LIBS})
ghostnote_library(ghostnote_cli FOLDERS cli PUBLIC ghostnote_files ghostnote_loss PRIVATE CLI11::CLI11)
