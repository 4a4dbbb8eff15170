#include "common/base/checksum.hpp"
#include "common/base/error.hpp"
#include "tests/fuzz/target.hpp"
#include "tools/sound/wavelet/model_file.hpp"
#include "tools/sound/wavelet/render.hpp"

namespace ghostnote::testing {

void fuzz(ByteView input) try {
    // The input's last four bytes give way to a good checksum.
    Bytes file(input.begin(), input.end() - std::min<std::ptrdiff_t>(std::ssize(input), 4));
    ByteWriter(file).u32(crc32(file));
    const wavelet::NoteModel model = wavelet::read_note_model(file, "model");
    constexpr int quick_to_render = 20'000;
    if (model.samples <= quick_to_render) {
        require_finite(wavelet::render_note(model).interleaved);
    }
} catch (const Error&) {
    // Refused, as it should be.
}

}  // namespace ghostnote::testing
