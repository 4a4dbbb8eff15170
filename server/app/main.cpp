#include "common/cli/program.hpp"
#include "server/app/serve.hpp"

int main(int argc, char** argv) {
    using namespace ghostnote;
    ServerFlags flags;
    return run_program(
        argc, argv,
        {.name = "ghostnote-server",
         .summary = "Streams music over RTSP, with the data that repairs lost packets. Prints a URL for each stream.",
         .example = "ghostnote-server ~/Music\n"
                    "ghostnote-server party.m3u --radio --http 127.0.0.1:8080 --loss-control\n"
                    "ghostnote-server album/*.flac --listen 0.0.0.0:8554 --token SECRET --bitrate 128"},
        [&](CLI::App& program) { add_server_options(program, flags, [&] { serve(flags); }); });
}
