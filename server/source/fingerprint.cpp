#include "server/source/fingerprint.hpp"

#include <memory>
#include <new>

#include <xxhash.h>

#include "common/base/version.hpp"

namespace ghostnote {
namespace {

class Hash {
public:
    Hash() {
        if (!state_) {
            throw std::bad_alloc();
        }
        XXH3_128bits_reset(state_.get());
    }

    void add(std::string_view text) { XXH3_128bits_update(state_.get(), text.data(), text.size()); }

    void add(InputFile& file) {
        Bytes block(std::size_t{1} << 18U);
        for (std::int64_t offset = 0; offset < file.size(); offset += std::ssize(block)) {
            const std::size_t size = file.read(offset, block);
            XXH3_128bits_update(state_.get(), block.data(), size);
        }
    }

    [[nodiscard]] XXH128_hash_t value() const { return XXH3_128bits_digest(state_.get()); }
    [[nodiscard]] std::string digits() const { return fmt::format("{:016x}{:016x}", value().high64, value().low64); }

private:
    std::unique_ptr<XXH3_state_t, decltype(&XXH3_freeState)> state_{XXH3_createState(), XXH3_freeState};
};

/// Two builds of one version may analyse differently, and a cache must never hide that.
std::string program_identity() {
    try {
        Hash hash;
        InputFile program("/proc/self/exe");
        hash.add(program);
        return hash.digits();
    } catch (const Error&) {
        return std::string(version());
    }
}

std::string settings_text(const SendingFlags& flags) {
    const AnalysisSettings settings = analysis_settings(flags);
    return fmt::format("{} {} {} {}", settings.bitrate, settings.plain, settings.codebook_entries, flags.expected_loss);
}

}  // namespace

std::string key_prefix(const SendingFlags& flags) {
    constexpr std::size_t prefix_digits = 12;
    static const std::string program = program_identity();
    Hash hash;
    hash.add(settings_text(flags));
    hash.add(program);
    return hash.digits().substr(0, prefix_digits);
}

Fingerprint fingerprint(InputFile& file, const SendingFlags& flags) {
    Hash hash;
    hash.add(file);
    hash.add(settings_text(flags));
    const std::string prefix = key_prefix(flags);
    return {static_cast<std::uint32_t>(hash.value().low64), prefix + hash.digits().substr(prefix.size())};
}

}  // namespace ghostnote
