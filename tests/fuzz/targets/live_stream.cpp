#include "common/base/error.hpp"
#include "server/input/sink_writer.hpp"
#include "tests/fuzz/target.hpp"

namespace ghostnote::testing {
namespace {

/// It closes after a second of sound, since a few bytes can stand for a great deal of silence.
class CheckingSink final : public LiveSink {
public:
    [[nodiscard]] int channels() const override { return 2; }

    bool write(std::span<const float> interleaved) override {
        require(interleaved.size() % 2 == 0);
        require_finite(interleaved);
        values_ += interleaved.size();
        return values_ < 96'000;
    }

    void end_of_source() override { require(values_ > 0); }

    void set_title(std::string title, Credits credits) override {
        for (const std::string& text : {title, credits.artist, credits.album}) {
            require(printable(text, max_title_bytes) == text);
        }
    }

private:
    std::size_t values_ = 0;
};

}  // namespace

/// The input's size chooses how it is cut up, and whether it may be raw PCM.
void fuzz(ByteView input) try {
    const std::size_t piece = 1 + input.size() % 509;
    const auto raw = input.size() % 4 == 0 ? std::optional(PcmFormat{48000, PcmEncoding::float32, 3}) : std::nullopt;
    ByteStream bytes([&](std::span<std::uint8_t> out) {
        const std::size_t count = std::min({input.size(), piece, out.size()});
        std::ranges::copy(input.first(count), out.begin());
        input = input.subspan(count);
        return count;
    });
    CheckingSink sink;
    const StopSignal stop;
    SinkWriter writer(sink, stop);
    writer.write_streams(bytes, raw);
    writer.end_source();
} catch (const Error&) {
    // Refused, as it should be.
} catch (const InputStopped&) {
    // The sink has had enough.
}

}  // namespace ghostnote::testing
