#include "server/analysis/judge.hpp"

namespace ghostnote {
namespace {

constexpr std::size_t sustained_ear = 1;
constexpr std::array<int, 2> blocks_for_ear{4, 2};

}  // namespace

FillScorer::FillScorer(int channels, float loudness) : loudness_(loudness) {
    for (std::size_t ear = 0; ear < ears_.size(); ++ear) {
        const int hop = static_cast<int>(ears_[ear].block_size()) / 2;
        const int first_start = (spoiled_samples - (blocks_for_ear[ear] + 1) * hop) / 2;
        for (int channel = 0; channel < channels; ++channel) {
            for (int block = 0; block < blocks_for_ear[ear]; ++block) {
                blocks_.push_back({ear, channel, first_start + block * hop, {}});
            }
        }
    }
}

std::span<const float> FillScorer::cut(const GapAudio& sound, const Block& block) const {
    return sound.at(block.channel, block.start, static_cast<int>(ears_[block.ear].block_size()));
}

void FillScorer::listen(const GapAudio& real) {
    for (Block& block : blocks_) {
        ears_[block.ear].analyse(cut(real, block), block.impression);
    }
}

float FillScorer::damage_of(const GapAudio& fill) {
    double sum = 0;
    for (const Block& block : blocks_) {
        MaskingModel& ear = ears_[block.ear];
        const Damage damage = ear.compare(block.impression, cut(fill, block), loudness_);
        const double hop_in_frames = static_cast<double>(ear.block_size()) / 2 / frame_samples;
        sum += hop_in_frames * (damage.envelope / 2 + (block.ear == sustained_ear ? detail_weight * damage.detail : 0));
    }
    return static_cast<float>(sum / fill.channels());
}

}  // namespace ghostnote
