#include "client/receiver/reframer.hpp"

#include <gtest/gtest.h>
#include <opus.h>

#include "tests/support/signals.hpp"

namespace ghostnote::testing {
namespace {

constexpr int stretch_samples = 12 * frame_samples;

/// A tone, as another sender would code it.
std::vector<Bytes> packets_of(int samples, int application = OPUS_APPLICATION_RESTRICTED_LOWDELAY,
                              int bitrate = 64'000) {
    const std::unique_ptr<OpusEncoder, decltype(&opus_encoder_destroy)> encoder(
        opus_encoder_create(sample_rate, 1, application, nullptr), opus_encoder_destroy);
    opus_encoder_ctl(encoder.get(), OPUS_SET_BITRATE_REQUEST, bitrate);
    const std::vector<float> tone = sine(stretch_samples, 440);
    std::vector<Bytes> packets;
    for (int start = 0; start < stretch_samples; start += samples) {
        Bytes& packet = packets.emplace_back(max_packet_bytes);
        packet.resize(opus_encode_float(encoder.get(), &tone[start], samples, packet.data(), max_packet_bytes));
    }
    return packets;
}

TEST(Reframer, PacketsOfAnyLengthComeOutAsFramesThatSoundTheSame) {
    for (const int samples : {120, 240, 480, 960, 1920, 2880, 5760}) {
        const std::unique_ptr<OpusDecoder, decltype(&opus_decoder_destroy)> stock(
            opus_decoder_create(sample_rate, 1, nullptr), opus_decoder_destroy);
        std::vector<float> wanted(stretch_samples);
        std::vector<float> sound(stretch_samples);
        Reframer reframer;
        Decoder decoder(1);
        SampleIndex time = 0;
        for (const Bytes& packet : packets_of(samples)) {
            reframer.add(time, packet);
            time += opus_decode_float(stock.get(), packet.data(), std::ssize(packet), &wanted[time], samples, 0);
            while (const auto framed = reframer.take()) {
                EXPECT_TRUE(decoder.decode(framed->packet,
                                           std::span(sound).subspan(framed->frame * frame_samples, frame_samples)));
            }
        }
        EXPECT_TRUE(sound == wanted) << samples;
    }
}

TEST(Reframer, AFrameWaitsForAllItsPiecesInAnyOrder) {
    const std::vector<Bytes> halves = packets_of(frame_samples / 2);
    Reframer reframer;
    reframer.add(frame_samples / 2, halves[1]);
    reframer.add(frame_samples, halves[2]);
    EXPECT_FALSE(reframer.take());
    reframer.add(0, halves[0]);
    EXPECT_EQ(reframer.take().value_or(Reframer::Framed{-1}).frame, 0);
    EXPECT_FALSE(reframer.take());
}

TEST(Reframer, APieceOfSixtyMillisecondsGivesThreeFramesAndAMalformedPacketNone) {
    Reframer reframer;
    reframer.add(0, Bytes{0xff});
    EXPECT_FALSE(reframer.take());
    const Bytes speech = packets_of(3 * frame_samples, OPUS_APPLICATION_VOIP, 8000)[0];
    ASSERT_EQ(shape_of(speech).value_or(PacketShape()).piece_samples, max_piece_samples);
    reframer.add(0, speech);
    for (const FrameIndex frame : {0, 1, 2, -1}) {
        EXPECT_EQ(reframer.take().value_or(Reframer::Framed{-1}).frame, frame);
    }
}

TEST(Reframer, APauseOfAnyLengthCompletesTheFramesAtItsEnds) {
    constexpr FrameIndex last = 64;
    const std::vector<Bytes> halves = packets_of(frame_samples / 2);
    Reframer reframer;
    reframer.add(0, halves[0]);
    reframer.add_pause(frame_samples / 2, last * frame_samples + frame_samples / 2);
    for (FrameIndex frame = 0; frame < last; ++frame) {
        const auto framed = reframer.take().value_or(Reframer::Framed{-1});
        EXPECT_EQ(framed.frame, frame);
        EXPECT_EQ(framed.is_pause, frame > 0);
    }
    EXPECT_FALSE(reframer.take());
    reframer.add(last * frame_samples + frame_samples / 2, halves[1]);
    EXPECT_EQ(reframer.take().value_or(Reframer::Framed{-1}).frame, last);
}

}  // namespace
}  // namespace ghostnote::testing
