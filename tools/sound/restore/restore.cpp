#include "tools/sound/restore/restore.hpp"

#include <algorithm>
#include <string>

#include "tools/sound/restore/dropouts.hpp"
#include "tools/sound/restore/splice.hpp"

namespace ghostnote {
namespace {

/// In order, with those that touch made one.
std::vector<Stretch> merged(std::vector<Stretch> stretches) {
    std::ranges::sort(stretches, {}, &Stretch::start);
    std::vector<Stretch> result;
    for (const Stretch stretch : stretches) {
        if (result.empty() || stretch.start > result.back().end) {
            result.push_back(stretch);
        }
        result.back().end = std::max(result.back().end, stretch.end);
    }
    return result;
}

std::string name_of(const Recording& recording, Stretch gap) {
    return fmt::format("{}: the gap from {:.3f} to {:.3f} s", recording.name(), recording.seconds_in(gap.start),
                       recording.seconds_in(gap.end));
}

bool too_long(const Recording& recording, Stretch gap) {
    return gap.length() > recording.samples_in(max_gap_seconds);
}

std::vector<Stretch> checked(const Recording& recording, std::span<const Stretch> given) {
    std::vector<Stretch> gaps = merged({given.begin(), given.end()});
    for (const Stretch gap : gaps) {
        if (gap.length() <= 0) {
            throw Error("{} holds no sample", name_of(recording, gap));
        }
        if (gap.start < 0 || gap.end > recording.length()) {
            throw Error("{} is not inside the recording, which ends at {:.6f} s", name_of(recording, gap),
                        recording.seconds_in(recording.length()));
        }
        if (too_long(recording, gap)) {
            throw Error("{} is too long; the limit is {} s", name_of(recording, gap), max_gap_seconds);
        }
    }
    return gaps;
}

FilledGap fill(Recording& recording, MomentFeatures& features, Stretch gap) {
    FilledGap filled{.gap = gap, .patches = plan_patches(features, gap, splice_margin(recording))};
    if (!filled.patches.empty()) {
        splice_patches(recording, filled.patches);
    } else if (gap.length() <= max_interpolated_samples) {
        interpolate(recording, gap);
    } else {
        throw Error("{} has too little intact sound around it to fill it with", name_of(recording, gap));
    }
    return filled;
}

}  // namespace

std::vector<FilledGap> restore(Recording& recording, std::span<const Stretch> given, const Warn& warn,
                               const Progress& progress) {
    recording.require_sound(min_restore_input_seconds);
    std::vector<Stretch> gaps = checked(recording, given);
    // Drop-outs that are not to be filled must not be copied either.
    std::vector<Stretch> damaged = find_dropouts(recording);
    if (given.empty()) {
        gaps = merged(damaged);
    }
    damaged.insert(damaged.end(), given.begin(), given.end());
    MomentFeatures features(recording, merged(damaged));

    std::vector<FilledGap> filled;
    for (const Stretch gap : gaps) {
        if (!too_long(recording, gap)) {
            filled.push_back(fill(recording, features, gap));
        } else if (warn) {
            warn(fmt::format("{} is left as it is; the limit is {} s", name_of(recording, gap), max_gap_seconds));
        }
        if (progress) {
            progress(static_cast<double>(filled.size()) / static_cast<double>(gaps.size()));
        }
    }
    return filled;
}

}  // namespace ghostnote
