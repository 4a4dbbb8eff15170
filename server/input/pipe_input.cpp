// Standard input and FIFOs.
#include <cerrno>
#include <limits>

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "server/input/input.hpp"

namespace ghostnote {
namespace {

class StandardInput final : public Input {
public:
    explicit StandardInput(const InputContext& context) : context_(context) {
        if (!pipe_.is_open()) {
            throw Error("standard input: {}", system_cause(errno));
        }
        if (::isatty(pipe_.number()) != 0) {
            throw Error("standard input is a terminal; pipe sound into it");
        }
    }

    void run() override {
        ByteStream bytes(context_.stop.reader(pipe_.number()));
        try {
            context_.writer.write_streams(bytes, context_.settings.format);
        } catch (const Error& error) {
            context_.writer.end_source();
            throw Error("standard input: {}", error.what());
        }
        if (context_.writer.end_source() == 0) {
            throw Error("standard input: it ended before any sound");
        }
    }

private:
    const InputContext& context_;
    Descriptor pipe_ = Descriptor::copy_of(STDIN_FILENO);
};

class FifoInput final : public Input {
public:
    explicit FifoInput(const InputContext& context) : context_(context), fifo_(open()) {}

    void run() override {
        constexpr std::chrono::milliseconds reopen_interval{500};
        for (;;) {
            if (context_.stop.wait_to_read(fifo_.number(), reopen_interval)) {
                read_writer();
            }
            reopen();
        }
    }

private:
    /// It does not wait for a writer.
    [[nodiscard]] Descriptor open() const {
        struct stat facts {};
        if (::stat(path_.c_str(), &facts) == 0 && !S_ISFIFO(facts.st_mode)) {
            throw Error("{}: it is not a FIFO; make one with mkfifo, or pipe the sound into --live -", path_);
        }
        Descriptor fifo(::open(path_.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC));
        return fifo.is_open() ? std::move(fifo) : throw Error("{}: {}", path_, system_cause(errno));
    }

    /// The old descriptor is closed after the new one is open, so a writer always finds a reader. It goes by the path
    /// because a writer may delete the FIFO and make another, as MPD does.
    void reopen() {
        try {
            fifo_ = open();
            missing_ = false;
        } catch (const Error& error) {
            fifo_.close();
            if (!std::exchange(missing_, true)) {
                context_.notice(fmt::format("{}; waiting for it", error.what()));
            }
        }
    }

    void read_writer() {
        ByteStream bytes(context_.stop.reader(fifo_.number()));
        if (bytes.at_end()) {
            return;
        }
        context_.notice(fmt::format("{}: a writer has begun", path_));
        context_.writer.set_tags({});
        try {
            context_.writer.write_streams(bytes, context_.settings.format);
        } catch (const Error& error) {
            context_.notice(fmt::format("{}: {}; ignoring this writer", path_, error.what()));
        }
        context_.writer.end_source();
        bytes.skip(std::numeric_limits<std::uint64_t>::max());
        context_.notice(fmt::format("{}: its writer has left", path_));
    }

    const InputContext& context_;
    const std::string& path_ = context_.settings.source;
    Descriptor fifo_;
    bool missing_ = false;
};

}  // namespace

std::unique_ptr<Input> open_standard_input(const InputContext& context) {
    return std::make_unique<StandardInput>(context);
}

std::unique_ptr<Input> open_fifo_input(const InputContext& context) {
    return std::make_unique<FifoInput>(context);
}

}  // namespace ghostnote
