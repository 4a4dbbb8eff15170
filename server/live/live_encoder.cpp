#include "server/live/live_encoder.hpp"

#include <algorithm>
#include <utility>

#include "proto/header/header.hpp"

namespace ghostnote {
namespace {

/// For the audio and its redundancy together.
EncoderSettings beside_descriptions(const BroadcastSettings& settings) {
    return encoder_settings(settings.sending, settings.channels, plan_descriptions(settings).bitrate);
}

std::optional<LiveProtector> make_protector(const BroadcastSettings& settings) {
    const std::optional<LossModel>& loss = settings.sending.expected_loss;
    if (!loss || settings.sending.plain || loss_rate(markov_chain_of(*loss)) <= 0) {
        return std::nullopt;
    }
    return LiveProtector(markov_chain_of(*loss), settings.channels, beside_descriptions(settings).bitrate);
}

EncoderSettings for_audio(const BroadcastSettings& settings, const std::optional<LiveProtector>& protector) {
    EncoderSettings audio = beside_descriptions(settings);
    audio.bitrate = protector ? protector->audio_bitrate() : audio.bitrate;
    return audio;
}

Track track_of_packet(ByteView packet) {
    Track track;
    track.packets.push_back(packet);
    return track;
}

}  // namespace

LiveEncoder::LiveEncoder(const BroadcastSettings& settings)
    : settings_(settings),
      protector_(make_protector(settings)),
      encoder_(for_audio(settings, protector_)),
      stream_(std::make_shared<LiveStream>(settings, encoder_.pre_skip())),
      describer_(settings) {
    if (settings.has_padding()) {
        packer_.emplace(plan_descriptions(settings));
    }
}

void LiveEncoder::encode(std::span<const float> sound) {
    const ByteView packet = encoder_.encode(sound);
    if (packet.empty()) {
        throw Error("{}: libopus cannot encode it", stream_->info().facts.title);
    }
    if (settings_.is_radio()) {
        stream_->put(encoded(), track_of_packet(packet));
    }
    if (protector_) {
        protector_->push(sound, packet.size());
    }
    unsealed_.emplace_back(packet.begin(), packet.end());
}

void LiveEncoder::add_cue(const Cue& cue) {
    stream_->add_cue(cue);
    cues_.push_back(cue);
}

void LiveEncoder::analyse_until(FrameIndex end, FrameIndex due) {
    submitted_ = std::max(submitted_, sealed_);
    for (; !settings_.sending.plain && submitted_ < std::min(end, encoded()); ++submitted_) {
        describer_.submit(submitted_, unsealed_[submitted_ - sealed_], due - 1);
    }
}

void LiveEncoder::collect() {
    while (std::optional<LiveDescriptions> batch = describer_.take()) {
        const DescribedFrames& described = batch->described;
        described_ = described.first + std::ssize(described.frames);
        uncounted_.push_back({described.first, described_, batch->depth});
        for (FrameIndex index = 0; protector_ && index < std::ssize(described.damage); ++index) {
            protector_->set_damage(described.first + index, described.damage[index]);
        }
        if (packer_) {
            packer_->add(*batch);
        }
        if (!batch->section.empty()) {
            stream_->add_section(static_cast<std::uint32_t>(described_ / section_frames - 1),
                                 std::move(batch->section));
        }
        if (!settings_.is_radio() && (described.texture || batch->codebook != codebook_)) {
            codebook_ = std::move(batch->codebook);
            texture_ = described.texture ? described.texture : texture_;
            stream_->set_codebook_part(write_codebook(codebook_, texture_));
        }
    }
}

void LiveEncoder::seal() {
    collect();
    Track track = track_of_packet(unsealed_.front());
    for (; !cues_.empty() && cues_.front().start < (sealed_ + 1) * frame_samples; cues_.pop_front()) {
        if (packer_) {
            packer_->set_cue(cues_.front());
        }
    }
    if (packer_) {
        track.padding.push_back(packer_->padding_for(sealed_, unsealed_.front().size()));
    }
    if (protector_) {
        protect(track);
    }
    stream_->put(sealed_, std::move(track));
    stream_->pass(sealed_);
    unsealed_.pop_front();
    ++sealed_;
    count(sealed_ - 2 * redundancy::reach_frames);
}

/// A copy is held with the frame that it stands in for, and so that frame is put again.
void LiveEncoder::protect(Track& carrier) {
    const LiveProtector::Repairs repairs = protector_->next();
    const int distance = protector_->copy_distance();
    carrier.protection = {.parities = {repairs.parity}, .copy_distance = distance};
    carrier.protection.copies.push_back({});
    if (const auto range = repairs.copy.empty() ? std::nullopt : stream_->packets_at(sealed_ - distance)) {
        Track copied = *range->track;
        copied.protection.copies = {};
        copied.protection.copies.push_back(repairs.copy);
        stream_->put(sealed_ - distance, std::move(copied));
    }
}

/// Takes a frame for which any description would by now be too late.
void LiveEncoder::count(FrameIndex frame) {
    constexpr double memory_frames = 2 * frames_per_second;
    constexpr double begins_at = 0.3;
    constexpr double ends_at = 0.01;
    while (!uncounted_.empty() && uncounted_.front().end <= frame) {
        uncounted_.pop_front();
    }
    if (frame < 0 || settings_.sending.plain) {
        return;
    }
    const bool is_described = !uncounted_.empty() && uncounted_.front().first <= frame;
    const bool is_full = is_described && uncounted_.front().depth == AnalysisDepth::full;
    ++(is_full ? in_full_ : is_described ? in_haste_ : undescribed_);
    shed_share_ += ((is_full ? 0 : 1) - shed_share_) / memory_frames;
    is_shedding_ = shed_share_ > (is_shedding_ ? ends_at : begins_at);
}

BroadcastHealth LiveEncoder::health() const {
    return {.in_full = in_full_, .in_haste = in_haste_, .undescribed = undescribed_, .is_shedding = is_shedding_};
}

}  // namespace ghostnote
