# What a client needs: no audio files and no command line.
ghostnote_library(ghostnote_common
    FOLDERS base dsp entropy similarity codec beat texture conceal loss measure compose
    PUBLIC ${ghostnote_fmt} Threads::Threads
    PRIVATE Boost::headers PkgConfig::Opus ${ghostnote_fft})
target_sources(ghostnote_common PRIVATE fft/${GHOSTNOTE_FFT}.cpp)
# Otherwise each complex product is checked for NaN, which doubles the time of a transform.
set_source_files_properties(fft/eigen.cpp PROPERTIES COMPILE_OPTIONS $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)
set_source_files_properties(base/version.cpp PROPERTIES COMPILE_DEFINITIONS GHOSTNOTE_VERSION="${PROJECT_VERSION}")
if(GHOSTNOTE_CLIENT_ONLY)
    return()
endif()

ghostnote_library(ghostnote_files
    FOLDERS files
    PUBLIC ghostnote_common
    PRIVATE PkgConfig::SndFile PkgConfig::Mpg123 PkgConfig::Soxr PkgConfig::Ogg PkgConfig::Opus)

ghostnote_library(ghostnote_cli FOLDERS cli PUBLIC ghostnote_files CLI11::CLI11)

ghostnote_library(ghostnote_audio_texture FOLDERS audio_texture PUBLIC ghostnote_files)

ghostnote_library(ghostnote_wavelet FOLDERS wavelet PUBLIC ghostnote_common)
