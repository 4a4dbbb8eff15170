# cmake -DLIBRARY=FILE -DNM=PROGRAM -P check_core.cmake
# Fails if the client's core calls anything that a browser's worker lacks, or that would make it do I/O or read a clock.
execute_process(COMMAND ${NM} --dynamic --undefined-only --demangle ${LIBRARY}
    OUTPUT_VARIABLE symbols COMMAND_ERROR_IS_FATAL ANY)
if(NOT symbols MATCHES " opus_decode_float")
    message(FATAL_ERROR "this is not the client's core, or its symbols cannot be read:\n${symbols}")
endif()

string(REGEX REPLACE "@[^\n]*" "" symbols "${symbols}")
foreach(forbidden
        "__cxa_(throw|rethrow|begin_catch)"
        "pthread_[a-z_]*"
        "std::(__1::)?(__fs::)?(thread|mutex|condition_variable|random_device|basic_filebuf|filesystem)[^\n]*"
        "socket|connect|send[a-z]*|recv[a-z]*|getaddrinfo|e?poll[a-z_]*"
        "f?open(64)?|read|write"
        "clock_gettime|gettimeofday|time|[^\n]*_clock::now[^\n]*")
    if(symbols MATCHES " [Uw] (${forbidden})\n")
        message(SEND_ERROR "the client's core calls ${CMAKE_MATCH_1}")
    endif()
endforeach()
