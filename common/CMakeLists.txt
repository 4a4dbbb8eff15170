# What a client needs: no audio files and no command line.
ghostnote_library(ghostnote_common
    FOLDERS base dsp codec beat conceal loss measure
    PUBLIC fmt::fmt Threads::Threads
    PRIVATE PkgConfig::Opus PkgConfig::Fftw)
