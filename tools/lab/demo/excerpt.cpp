#include "tools/lab/demo/excerpt.hpp"

#include <algorithm>
#include <vector>

namespace ghostnote {

DemoExcerpt take_excerpt(AudioSource& source, SampleIndex start, SampleIndex length) {
    // A source's length is known only at its end, so the latest samples go round in a ring.
    const int channels = source.channels();
    std::vector<float> ring(length * channels);
    SampleIndex read = 0;
    for (bool more = true; more && read < start + length;) {
        const SampleIndex wanted = std::min(length - read % length, start + length - read);
        const auto got =
            static_cast<SampleIndex>(source.read(std::span(ring).subspan(read % length * channels, wanted * channels)));
        read += got;
        more = got == wanted;
    }
    if (read < length) {
        ring.resize(read * channels);
    } else {
        std::rotate(ring.begin(), ring.begin() + read % length * channels, ring.end());
    }
    std::vector<float> next(channels);
    const bool whole = read <= length && source.read(next) == 0;
    return {.audio = {.channels = channels, .interleaved = std::move(ring)},
            .start = std::max<SampleIndex>(0, read - length),
            .whole = whole};
}

}  // namespace ghostnote
