#include "proto/header/header.hpp"

#include "common/base/checksum.hpp"
#include "common/base/random.hpp"
#include "proto/header/codes.hpp"
#include "proto/header/frame_code.hpp"
#include "tests/support/allocations.hpp"
#include "tests/support/property.hpp"

namespace ghostnote::testing {
namespace {

/// Every field takes values from all of its range.
SectionCodes random_section(std::uint64_t seed, int frame_count) {
    Random random(seed);
    const auto up_to = [&random](int most) { return static_cast<std::uint8_t>(random.below(most + 1)); };
    SectionCodes section{.index = up_to(200), .frame_count = frame_count, .scale{up_to(255), 35}};
    if (random.chance(0.5)) {
        section.texture = CompactTexture{.din_level = up_to(255)};
    }
    std::int32_t lag = 0;
    for (FrameCodes& frame : std::span(section.frames).first(frame_count)) {
        if (random.chance(0.4)) {
            lag = random.chance(0.1) ? 0 : min_lag + static_cast<int>(random.below(max_lag - min_lag + 1));
        }
        frame.lag = lag;
        frame.short_gap = static_cast<Recipe>(up_to(5));
        frame.long_gap = static_cast<Recipe>(up_to(5));
        const bool wild = random.chance(0.1);
        std::ranges::generate(frame.levels, [&] { return wild ? up_to(LevelScale::max_level) : 20 + up_to(2); });
        frame.ceiling.height = up_to(CeilingCodes::max_height);
        if (random.chance(0.2)) {
            std::ranges::generate(frame.ceiling.drops, [&] { return up_to(CeilingCodes::max_drop); });
            frame.ceiling.lean = static_cast<std::int8_t>(up_to(2 * CeilingCodes::max_lean) - CeilingCodes::max_lean);
            frame.hit = {up_to(HitCodes::steps - 1), up_to(255),
                         static_cast<std::int8_t>(up_to(2 * HitCodes::max_gain_steps) - HitCodes::max_gain_steps)};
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
            const SectionCodes section = random_section(seed, *rc::gen::element(1, 2, 77, section_frames));
            SectionCodes read = random_section(seed + 1, section_frames);
            RC_ASSERT(read_section(write_section(section), read) == PartStatus::ok);
            RC_ASSERT(read == section);
        },
        30);
}

UnitCodes random_unit(std::uint64_t seed) {
    Random random(seed);
    UnitCodes unit{
        .frame_count = 1 + static_cast<int>(random.below(UnitCodes::max_frames)),
        .scale{static_cast<std::uint8_t>(10 * random.below(15)), static_cast<std::uint8_t>(25 + 5 * random.below(20))}};
    std::copy_n(random_section(seed, unit.frame_count).frames.begin(), unit.frame_count, unit.frames.begin());
    return unit;
}

TEST(Header, AUnitReadsBackAsItWasWritten) {
    check_property(
        [](std::uint64_t seed) { RC_ASSERT(decode_unit(encode_unit(random_unit(seed))) == random_unit(seed)); });
}

// Live streams hold these bytes. If this fails, the change needs a new version of their descriptions.
TEST(Header, TheCodeOfUnitsIsFixed) {
    std::uint32_t checksum = 0;
    for (std::uint64_t seed = 0; seed < 50; ++seed) {
        checksum = crc32(encode_unit(random_unit(seed)), checksum);
    }
    EXPECT_EQ(checksum, 1013992476U);
}

TEST(Header, ACodebookMayBringATextureModelThatOlderReadersSkip) {
    const Codebook written{quantised({.energy = 2})};
    Codebook read;
    std::optional<CompactTexture> texture;
    EXPECT_EQ(read_codebook(write_codebook(written, CompactTexture{.din_level = 9}), read, &texture), PartStatus::ok);
    EXPECT_EQ(read, written);
    EXPECT_EQ(texture, CompactTexture{.din_level = 9});
    EXPECT_EQ(read_codebook(write_codebook(written), read, &texture), PartStatus::ok);
    EXPECT_EQ(texture, std::nullopt);
}

// Stored tracks hold these bytes. If this fails, the change needs a new version of the header.
TEST(Header, TheCodeOfVersionOneDoesNotChange) {
    const Bytes part = write_section(random_section(1, section_frames));
    EXPECT_EQ(part.size(), 7611);
    EXPECT_EQ(crc32(ByteView(part).first(part.size() - 4)), 708543800U);
}

TEST(Header, CreditsAreNoPartOfTheFacts) {
    TrackFacts facts{.samples = 1, .title = "Title", .credits = {"Artist", "Album"}};
    const Bytes part = write_facts(facts);
    EXPECT_EQ(part, write_facts({.samples = 1, .title = "Title"}));
    EXPECT_EQ(read_facts(part, facts), PartStatus::ok);
    EXPECT_EQ(facts.credits.artist, "Artist");
}

TEST(Header, CuesReadBackAndTheMostOfTheLongestFitOnePart) {
    const std::vector<Cue> cues{{"Été", 0, 5, {"One", "Two"}}, {"", max_cue_start, 0, {"", "音"}}};
    std::vector<Cue> read;
    EXPECT_EQ(read_cues(write_cues(cues), read), PartStatus::ok);
    EXPECT_EQ(read, cues);

    const std::string longest(max_title_bytes, 'a');
    const Bytes part = write_cues(std::vector(max_cues + 1, Cue{longest + "b", 1, 2, {longest + "b", longest + "b"}}));
    EXPECT_LE(part.size(), max_part_bytes);
    EXPECT_EQ(read_cues(part, read), PartStatus::ok);
    EXPECT_EQ(read, std::vector(max_cues, Cue{longest, 1, 2, {longest, longest}}));

    EXPECT_EQ(read_cues(write_cues(std::vector{Cue{"\x1b", 0, 0, {"\xff", "\a"}}}), read), PartStatus::ok);
    EXPECT_EQ(read, (std::vector{Cue{"\\x1b", 0, 0, {"\\xff", "\\x07"}}}));
}

TEST(Header, CuesThatAreOutOfRangeOutOfOrderOrCutOffAreRefused) {
    const std::vector<Cue> before{{.title = "Kept"}};
    std::vector<Cue> read = before;
    for (const Cue& second : {Cue{.start = 4}, Cue{.start = -1}, Cue{.start = max_cue_start + 1},
                              Cue{.start = 5, .samples = -1}, Cue{.start = 5, .samples = max_track_samples + 1}}) {
        EXPECT_EQ(read_cues(write_cues(std::vector{Cue{.start = 5}, second}), read), PartStatus::malformed);
    }
    Bytes too_many(2000);
    too_many[0] = max_cues + 1;
    for (const Bytes& body : {Bytes(), Bytes{1, 0, 0}, too_many}) {
        EXPECT_EQ(read_cues(seal_part(PartKind::cues, body), read), PartStatus::malformed);
    }
    EXPECT_EQ(read_cues(write_codebook({}), read), PartStatus::unknown_kind);
    EXPECT_EQ(read, before);
}

TEST(Header, ALiveSectionIsReadWithItsCodebookOrWithoutOne) {
    const Codebook codebook(3, quantised({.energy = 3}));
    const SectionCodes codes = random_section(1, 5);
    Section section;
    dequantise(codes, section);
    const Bytes sound = write_codebook(codebook);
    for (const Bytes& first : {sound, Bytes(), with_byte(sound, 2, 2)}) {
        LiveSection live;
        EXPECT_EQ(read_live_section(write_live_section(first, write_section(codes)), live), PartStatus::ok);
        EXPECT_TRUE(live.section == section);
        EXPECT_EQ(live.has_codebook, first == sound);
        EXPECT_EQ(live.codebook, first == sound ? codebook : Codebook());
    }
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
    EXPECT_EQ(part.size(), codebook_part_bytes(16));
    Codebook read;
    ASSERT_EQ(read_codebook(part, read), PartStatus::ok);
    EXPECT_EQ(read, codebook);
}

TEST(Header, ADamagedOrCutPartIsRefusedAndLeavesTheValueAsItWas) {
    const SectionCodes section = random_section(1, 5);
    const Bytes part = write_section(section);
    Section read;
    for (std::size_t i = 0; i < part.size(); ++i) {
        Bytes damaged = part;
        damaged[i] ^= 0x10U;
        EXPECT_NE(read_section(damaged, read), PartStatus::ok);
        EXPECT_NE(read_section(ByteView(part).first(i), read), PartStatus::ok);
    }
    EXPECT_TRUE(read == Section());
}

TEST(Header, ANewerVersionAndAnUnknownKindAreToldApart) {
    const Bytes part = write_section(random_section(1, 5));
    Section read;
    EXPECT_EQ(read_section(with_byte(part, 2, 2), read), PartStatus::newer_version);
    EXPECT_EQ(read_section(with_byte(part, 3, 99), read), PartStatus::unknown_kind);
}

TEST(Header, FieldsThatALaterVersionAppendsAreSkipped) {
    const SectionCodes section = random_section(1, 5);
    const Bytes part = write_section(section);
    const ByteView body = open_part(part, PartKind::section).body;
    Bytes longer(body.begin(), body.end());
    longer.resize(body.size() + 20, 7);
    SectionCodes read;
    ASSERT_EQ(read_section(seal_part(PartKind::section, longer), read), PartStatus::ok);
    EXPECT_TRUE(read == section);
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
            SectionCodes codes;
            Section read;
            read.frames.reserve(section_frames);
            const AllocationCounter allocations;
            const PartStatus status = read_section(part, read);
            const std::size_t allocated = allocations.count();
            RC_ASSERT(status == PartStatus::ok && allocated == 0U);
            RC_ASSERT(read_section(part, codes) == PartStatus::ok);
            for (const FrameCodes& frame : codes.frames) {
                RC_ASSERT(frame.lag == 0 || (frame.lag >= min_lag && frame.lag <= max_lag));
                RC_ASSERT(std::ranges::max(frame.levels) <= LevelScale::max_level);
                RC_ASSERT(static_cast<int>(std::max(frame.short_gap, frame.long_gap)) < recipe_count);
                RC_ASSERT(frame.ceiling.height <= CeilingCodes::max_height);
            }
        },
        50);
}

}  // namespace
}  // namespace ghostnote::testing
