# What a client needs: no audio files and no command line.
ghostnote_library(ghostnote_common
    FOLDERS base dsp entropy similarity codec beat texture conceal loss measure compose
    PUBLIC fmt::fmt Threads::Threads
    PRIVATE Boost::headers PkgConfig::Opus PkgConfig::Fftw)
set_source_files_properties(base/version.cpp PROPERTIES COMPILE_DEFINITIONS GHOSTNOTE_VERSION="${PROJECT_VERSION}")

ghostnote_library(ghostnote_files
    FOLDERS files
    PUBLIC ghostnote_common
    PRIVATE PkgConfig::SndFile PkgConfig::Mpg123 PkgConfig::Soxr PkgConfig::Ogg PkgConfig::Opus)

ghostnote_library(ghostnote_cli FOLDERS cli PUBLIC ghostnote_files CLI11::CLI11)

ghostnote_library(ghostnote_audio_texture FOLDERS audio_texture PUBLIC ghostnote_files)
