#include "proto/header/header.hpp"

#include "common/base/checksum.hpp"
#include "common/base/random.hpp"
#include "common/conceal/history.hpp"
#include "common/model/beat_packing.hpp"
#include "proto/header/part.hpp"
#include "tests/support/allocations.hpp"
#include "tests/support/property.hpp"

namespace ghostnote::testing {
namespace {

/// Every field takes values from all of its range.
Section random_section(std::uint64_t seed, int frame_count) {
    Random random(seed);
    const auto up_to = [&random](int most) { return static_cast<std::uint8_t>(random.below(most + 1)); };
    Section section{.index = up_to(200), .frame_count = frame_count, .scale{up_to(255), 35}};
    if (random.chance(0.5)) {
        section.texture = CompactTexture{.din_level = up_to(255)};
    }
    std::int32_t lag = 0;
    for (FrameDescription& frame : std::span(section.frames).first(frame_count)) {
        if (random.chance(0.4)) {
            lag = random.chance(0.1) ? 0 : min_lag + static_cast<int>(random.below(max_lag - min_lag + 1));
        }
        frame.lag = lag;
        frame.short_gap = static_cast<Recipe>(up_to(5));
        frame.long_gap = static_cast<Recipe>(up_to(5));
        const bool wild = random.chance(0.1);
        std::ranges::generate(frame.levels, [&] { return wild ? up_to(LevelScale::max_level) : 20 + up_to(2); });
        frame.ceiling.height = up_to(Ceiling::max_height);
        if (random.chance(0.2)) {
            std::ranges::generate(frame.ceiling.drops, [&] { return up_to(Ceiling::max_drop); });
            frame.ceiling.lean = static_cast<std::int8_t>(up_to(2 * Ceiling::max_lean) - Ceiling::max_lean);
            frame.hit = {up_to(FrameHit::steps - 1), up_to(255),
                         static_cast<std::int8_t>(up_to(2 * FrameHit::max_gain_steps) - FrameHit::max_gain_steps)};
        }
    }
    return section;
}

/// The part with one byte changed, and its checksum made right again.
Bytes with_byte(Bytes part, std::size_t index, std::uint8_t value) {
    part[index] = value;
    part.resize(part.size() - 4);
    ByteWriter(part).u32(crc32(part));
    return part;
}

TEST(Header, ASectionReadsBackAsItWasWritten) {
    check_property(
        [](std::uint64_t seed) {
            const Section section = random_section(seed, *rc::gen::element(1, 2, 77, section_frames));
            Guide guide;
            RC_ASSERT(read_part(write_section(section), guide) == PartStatus::ok);
            RC_ASSERT(*guide.section_of(section.first_frame()) == section);
            RC_ASSERT(guide.frame(section.first_frame() + section.frame_count) == nullptr);
        },
        30);
}

// Stored tracks hold these bytes. If this fails, the change needs a new version of the header.
TEST(Header, TheCodeOfVersionOneDoesNotChange) {
    const Bytes part = write_section(random_section(1, section_frames));
    EXPECT_EQ(part.size(), 7611);
    EXPECT_EQ(crc32(ByteView(part).first(part.size() - 4)), 708543800U);
}

TEST(Header, FactsReadBackWithALongTitleCutBetweenCharacters) {
    TrackFacts facts{.channels = 1, .pre_skip = 120, .samples = max_track_samples, .bitrate = 64'000, .plain = true};
    for (int i = 0; i < 200; ++i) {
        facts.title += "é";
    }
    TrackFacts read;
    ASSERT_EQ(read_facts(write_facts(facts), read), PartStatus::ok);
    facts.title.resize(254);
    EXPECT_EQ(read, facts);
}

TEST(Header, AbsurdFactsAreRefused) {
    TrackFacts read;
    EXPECT_EQ(read_facts(write_facts({.channels = 3, .samples = 1}), read), PartStatus::malformed);
    EXPECT_EQ(read_facts(write_facts({.samples = max_track_samples + 1}), read), PartStatus::malformed);
    EXPECT_EQ(read_facts(write_facts({.samples = -1}), read), PartStatus::malformed);
}

TEST(Header, SixteenEntriesReadBackFromUnder512Bytes) {
    const Codebook codebook(16, quantised({.reflection{0.5F, -0.3F}, .peak_seconds = 0.004F, .energy = 3}));
    const Bytes part = write_codebook(codebook);
    EXPECT_LE(part.size(), 512);
    Guide guide;
    ASSERT_EQ(read_part(part, guide), PartStatus::ok);
    EXPECT_EQ(guide.codebook(), codebook);
}

TEST(Header, ADamagedOrCutPartIsRefusedAndLeavesTheGuideAsItWas) {
    const Section section = random_section(1, 5);
    const Bytes part = write_section(section);
    Guide guide;
    for (std::size_t i = 0; i < part.size(); ++i) {
        Bytes damaged = part;
        damaged[i] ^= 0x10U;
        EXPECT_NE(read_part(damaged, guide), PartStatus::ok);
        EXPECT_NE(read_part(ByteView(part).first(i), guide), PartStatus::ok);
    }
    EXPECT_EQ(guide.section_of(section.first_frame()), nullptr);
}

TEST(Header, ANewerVersionAndAnUnknownKindAreToldApart) {
    const Bytes part = write_section(random_section(1, 5));
    Guide guide;
    EXPECT_EQ(read_part(with_byte(part, 2, 2), guide), PartStatus::newer_version);
    EXPECT_EQ(read_part(with_byte(part, 3, 99), guide), PartStatus::unknown_kind);
}

TEST(Header, FieldsThatALaterVersionAppendsAreSkipped) {
    const Section section = random_section(1, 5);
    const Bytes part = write_section(section);
    const ByteView body = open_part(part).body;
    Bytes longer(body.begin(), body.end());
    longer.resize(body.size() + 20, 7);
    Guide guide;
    ASSERT_EQ(read_part(seal_part(PartKind::section, longer), guide), PartStatus::ok);
    EXPECT_TRUE(*guide.section_of(section.first_frame()) == section);
}

TEST(Header, AnyCodeGivesFramesInRangeWithoutAllocating) {
    check_property(
        [](const Bytes& code) {
            Bytes body{0, 0, 0, 0, 0, 100, 80, 35};
            ByteWriter out(body);
            out.u16(static_cast<std::uint16_t>(code.size()));
            out.append(code);
            out.u8(0);
            const Bytes part = seal_part(PartKind::section, body);
            Guide guide;
            const AllocationCounter allocations;
            const PartStatus status = read_part(part, guide);
            const std::size_t allocated = allocations.count();
            RC_ASSERT(status == PartStatus::ok && allocated == 0U);
            for (const FrameDescription& frame : guide.section_of(0)->frames) {
                RC_ASSERT(frame.lag == 0 || (frame.lag >= min_lag && frame.lag <= max_lag));
                RC_ASSERT(std::ranges::max(frame.levels) <= LevelScale::max_level);
                RC_ASSERT(static_cast<int>(std::max(frame.short_gap, frame.long_gap)) < recipe_count);
                RC_ASSERT(frame.ceiling.height <= Ceiling::max_height);
            }
        },
        50);
}

}  // namespace
}  // namespace ghostnote::testing
