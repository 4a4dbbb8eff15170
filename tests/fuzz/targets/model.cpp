#include <vector>

#include "common/base/checksum.hpp"
#include "common/base/error.hpp"
#include "tests/fuzz/target.hpp"
#include "tools/sound/texture/model_file.hpp"
#include "tools/sound/texture/renderer.hpp"

namespace ghostnote::testing {

void fuzz(ByteView input) try {
    // The checksum is made right, or nothing behind it would be reached.
    Bytes file(input.begin(), input.end() - std::min<std::ptrdiff_t>(std::ssize(input), 4));
    ByteWriter(file).u32(crc32(file));
    const TextureModel model = read_texture_model(file, "model");
    std::vector<float> sound(2048);
    TextureRenderer(model, {}).render(sound);
    require_finite(sound);
} catch (const Error&) {
    // Refused, as it should be.
}

}  // namespace ghostnote::testing
