# The client's core, built as a browser will need it: without exceptions, and linked to nothing but libopus.
add_library(ghostnote_core_alone MODULE)
foreach(part client_session proto common)
    get_target_property(folder ghostnote_${part} SOURCE_DIR)
    get_target_property(sources ghostnote_${part} SOURCES)
    list(FILTER sources EXCLUDE REGEX "/(utf16|version)\\.cpp$") # The core has no use for these.
    foreach(source IN LISTS sources)
        cmake_path(ABSOLUTE_PATH source BASE_DIRECTORY ${folder})
        target_sources(ghostnote_core_alone PRIVATE ${source})
    endforeach()
endforeach()
target_compile_options(ghostnote_core_alone PRIVATE -fno-exceptions -O0) # Nothing is optimised away.
target_link_options(ghostnote_core_alone PRIVATE LINKER:--no-undefined)
target_link_libraries(ghostnote_core_alone PRIVATE
    ghostnote_settings fmt::fmt-header-only Boost::headers Eigen3::Eigen PkgConfig::Opus)

add_test(NAME ClientCore.NeedsNoExceptionsThreadsSocketsFilesOrClock
    COMMAND ${CMAKE_COMMAND} -DLIBRARY=$<TARGET_FILE:ghostnote_core_alone> -DNM=${CMAKE_NM}
        -P ${CMAKE_CURRENT_SOURCE_DIR}/check_core.cmake)
