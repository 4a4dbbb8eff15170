#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <string>
#include <vector>

#include <CLI/CLI.hpp>

#include "common/cli/console.hpp"
#include "common/cli/program.hpp"
#include "server/driver/server.hpp"
#include "server/options/sending.hpp"

namespace ghostnote {
namespace {

struct Flags {
    std::vector<std::string> inputs;
    std::string listen = rtsp::write(ServerSettings().listen);
    SendingFlags sending;
};

ServerSettings server_settings(const Flags& flags) {
    const auto listen = rtsp::parse_authority(flags.listen, ServerSettings().listen.port);
    if (!listen) {
        throw UsageError("--listen: \"{}\" is not HOST:PORT, such as 0.0.0.0:8554 or [::1]:8554", flags.listen);
    }
    return {.listen = *listen};
}

void serve(const Flags& flags) {
    // Until the tracks are loaded there is nobody to say goodbye to.
    for (const int signal : {SIGINT, SIGTERM}) {
        std::signal(signal, [](int) { std::_Exit(EXIT_SUCCESS); });
    }
    Server server(server_settings(flags));
    std::string urls;
    for (const std::filesystem::path input : flags.inputs) {
        ProgressBar bar("analysing " + input.string());
        urls +=
            server.add(input.stem().string(), load_track(input, flags.sending, print_warning, bar.progress())) + '\n';
    }
    server.stop_on_signals();
    print_result(urls);
    server.run();
}

void define(CLI::App& program, Flags& flags) {
    program.add_option("INPUT", flags.inputs, "Audio files or prepared tracks")->required()->type_name("");
    program.add_option("--listen", flags.listen, fmt::format("Port 0 picks a free one (default {})", flags.listen))
        ->type_name("HOST:PORT");
    add_sending_options(program, flags.sending);
    program.callback([&] { serve(flags); });
}

}  // namespace
}  // namespace ghostnote

int main(int argc, char** argv) {
    ghostnote::Flags flags;
    return ghostnote::run_program(
        argc, argv,
        {.name = "ghostnote-server",
         .summary = "Streams music over RTSP, with the data that repairs lost packets. Prints a URL for each input.",
         .example = "ghostnote-server song.flac\nghostnote-server album/*.flac --listen 0.0.0.0:8554 --bitrate 128"},
        [&](CLI::App& program) { ghostnote::define(program, flags); });
}
