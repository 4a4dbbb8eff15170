#include "common/files/audio_reader.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "common/files/file_decoder.hpp"
#include "common/files/resampler.hpp"

namespace ghostnote {
namespace {

constexpr std::size_t block_samples = 4096;

FileFacts checked_facts(const FileDecoder& decoder, const std::string& name) {
    FileFacts facts = decoder.facts();
    if (facts.rate < min_input_rate || facts.rate > max_input_rate) {
        throw Error("{}: its sample rate is {} Hz, and Ghostnote reads {} to {} Hz", name, facts.rate, min_input_rate,
                    max_input_rate);
    }
    if (facts.speakers.empty() || facts.speakers.size() > max_input_channels) {
        throw Error("{}: it has {} channels, and Ghostnote reads 1 to {}", name, facts.speakers.size(),
                    max_input_channels);
    }
    constexpr std::int64_t max_credible_samples = std::int64_t{1} << 40U;
    if (facts.expected_samples < 0 || facts.expected_samples > max_credible_samples) {
        facts.expected_samples = 0;
    }
    return facts;
}

}  // namespace

/// Passes each block through the stages that the file needs: decode, mend, mix down, resample.
class AudioReader::State {
public:
    State(InputFile file, Warn warn, ReadRate read_rate)
        : file_(std::move(file)),
          warn_(std::move(warn)),
          decoder_(open_decoder(file_)),
          facts_(checked_facts(*decoder_, file_.name())),
          rate_(read_rate == ReadRate::stream ? sample_rate : facts_.rate),
          decoded_(block_samples * facts_.speakers.size()) {
        if (facts_.speakers.size() > max_channels) {
            downmix_.emplace(facts_.speakers);
        }
        if (rate_ != facts_.rate) {
            resampler_.emplace(channels(), facts_.rate, rate_);
        }
        next_block();  // So that a file with no sound is refused at once.
    }

    [[nodiscard]] int channels() const { return std::min(static_cast<int>(facts_.speakers.size()), max_channels); }
    [[nodiscard]] int rate() const { return rate_; }
    [[nodiscard]] const FileFacts& facts() const { return facts_; }

    std::size_t read(std::span<float> interleaved) {
        const std::size_t wanted = interleaved.size() - interleaved.size() % channels();
        std::size_t filled = 0;
        while (filled < wanted && !(ready_.empty() && ended_)) {
            if (ready_.empty()) {
                next_block();
            }
            const std::size_t count = std::min(ready_.size(), wanted - filled);
            std::ranges::copy(ready_.first(count), interleaved.subspan(filled).begin());
            ready_ = ready_.subspan(count);
            filled += count;
        }
        return filled / channels();
    }

    bool seek(std::chrono::seconds time) {
        const std::int64_t sample = time.count() * facts_.rate;
        ready_ = {};
        ended_ = !facts_.can_seek || sample < 0 || !decoder_->seek(sample);
        samples_read_ = static_cast<std::uint64_t>(sample);
        if (resampler_) {
            resampler_.emplace(channels(), facts_.rate, rate_);
        }
        return !ended_;
    }

private:
    void next_block() {
        const std::size_t samples = decoder_->read(decoded_);
        samples_read_ += samples;
        ended_ = samples == 0;
        std::span<float> block = std::span(decoded_).first(samples * facts_.speakers.size());
        mend(block);
        if (downmix_) {
            mixed_.resize(samples * max_channels);
            downmix_->mix(block, mixed_);
            block = mixed_;
        }
        if (resampler_) {
            ended_ ? resampler_->finish(resampled_) : resampler_->process(block, resampled_);
            block = resampled_;
        }
        ready_ = block;
        if (ended_) {
            report();
        }
    }

    void mend(std::span<float> block) {
        for (float& value : block) {
            if (!std::isfinite(value)) {
                value = 0;
                ++not_finite_;
            } else if (std::abs(value) > max_input_amplitude) {
                value = std::copysign(max_input_amplitude, value);
                ++clipped_;
            }
        }
    }

    void report() const {
        const Flaw flaw = decoder_->flaw();
        if (samples_read_ == 0) {
            throw Error("{}: {}", file_.name(),
                        flaw == Flaw::cut_off ? "it is cut off before any sound" : "it holds no sound");
        }
        const double seconds = static_cast<double>(samples_read_) / facts_.rate;
        if (flaw == Flaw::cut_off) {
            warn(fmt::format("it is cut off; using the first {:.2f} s", seconds));
        } else if (flaw == Flaw::damaged) {
            warn(fmt::format("it is damaged; using the {:.2f} s that can be read", seconds));
        } else if (flaw == Flaw::chained) {
            warn(fmt::format("it is a chain of Ogg streams; using only the first, of {:.2f} s", seconds));
        }
        if (not_finite_ > 0) {
            warn(fmt::format("values that are NaN or infinite became silence ({} of them)", not_finite_));
        }
        if (clipped_ > 0) {
            warn(fmt::format("values more than 6 dB over full scale were clipped ({} of them)", clipped_));
        }
    }

    void warn(std::string_view what) const {
        if (warn_) {
            warn_(fmt::format("{}: {}", file_.name(), what));
        }
    }

    InputFile file_;
    Warn warn_;
    std::unique_ptr<FileDecoder> decoder_;
    FileFacts facts_;
    int rate_;
    std::optional<Downmix> downmix_;
    std::optional<Resampler> resampler_;
    std::vector<float> decoded_;
    std::vector<float> mixed_;
    std::vector<float> resampled_;
    std::span<const float> ready_;
    std::uint64_t samples_read_ = 0;
    std::uint64_t not_finite_ = 0;
    std::uint64_t clipped_ = 0;
    bool ended_ = false;
};

AudioReader::AudioReader(const std::filesystem::path& path, const Warn& warn, ReadRate rate)
    : AudioReader(InputFile(path), warn, rate) {}

AudioReader::AudioReader(InputFile file, const Warn& warn, ReadRate rate)
    : state_(std::make_unique<State>(std::move(file), warn, rate)) {}

AudioReader::~AudioReader() = default;

int AudioReader::channels() const {
    return state_->channels();
}

SampleIndex AudioReader::expected_samples() const {
    return resampled_length(state_->facts().expected_samples, state_->facts().rate, rate());
}

std::size_t AudioReader::read(std::span<float> interleaved) {
    return state_->read(interleaved);
}

bool AudioReader::can_seek() const {
    return state_->facts().can_seek;
}

bool AudioReader::seek(std::chrono::seconds time) {
    return state_->seek(time);
}

int AudioReader::rate() const {
    return state_->rate();
}

SampleFormat AudioReader::stored_format() const {
    return state_->facts().format;
}

int AudioReader::stored_channels() const {
    return static_cast<int>(state_->facts().speakers.size());
}

const std::string& AudioReader::title() const {
    return state_->facts().title;
}

const Credits& AudioReader::credits() const {
    return state_->facts().credits;
}

Audio read_audio(const std::filesystem::path& path, const Warn& warn, ReadRate rate) {
    AudioReader reader(path, warn, rate);
    Audio audio{.rate = reader.rate(), .channels = reader.channels()};
    std::vector<float> block(block_samples * audio.channels);
    while (const std::size_t values = reader.read(block) * audio.channels) {
        if (audio.interleaved.size() + values > max_whole_file_values) {
            throw Error("{}: it is too long to hold in memory; the limit at its rate is {} minutes", path.string(),
                        max_whole_file_values / audio.channels / audio.rate / 60);
        }
        audio.interleaved.insert(audio.interleaved.end(), block.data(), block.data() + values);
    }
    return audio;
}

}  // namespace ghostnote
