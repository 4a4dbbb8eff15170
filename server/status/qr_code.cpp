#include "server/status/qr_code.hpp"

#include <array>
#include <cstdint>
#include <string_view>

#include <qrcodegen.h>

namespace ghostnote {

/// A screen is not scratched or stained, so the least error correction will do, and it gives the largest modules.
QrCode make_qr_code(const std::string& text) {
    constexpr int margin_modules = 4;
    std::array<std::uint8_t, qrcodegen_BUFFER_LEN_MAX> work{};
    std::array<std::uint8_t, qrcodegen_BUFFER_LEN_MAX> modules{};
    if (!qrcodegen_encodeText(text.c_str(), work.data(), modules.data(), qrcodegen_Ecc_LOW, qrcodegen_VERSION_MIN,
                              qrcodegen_VERSION_MAX, qrcodegen_Mask_AUTO, true)) {
        return {};
    }
    const int end = qrcodegen_getSize(modules.data()) + margin_modules;
    QrCode code;
    for (int y = -margin_modules; y < end; ++y) {
        std::string& row = code.emplace_back();
        for (int x = -margin_modules; x < end; ++x) {
            row += qrcodegen_getModule(modules.data(), x, y) ? '1' : '0';
        }
    }
    return code;
}

/// Colours 16 and 231 are black and white in every theme, unlike the first sixteen.
std::string draw_for_terminal(const QrCode& code) {
    constexpr std::string_view black_on_white = "\x1b[38;5;16;48;5;231m";
    constexpr std::string_view usual_colours = "\x1b[0m";
    constexpr std::array<std::string_view, 4> blocks{" ", "▀", "▄", "█"};
    std::string lines;
    for (std::size_t y = 0; y < code.size(); y += 2) {
        lines += black_on_white;
        for (std::size_t x = 0; x < code.size(); ++x) {
            const bool is_upper_dark = code[y][x] == '1';
            const bool is_lower_dark = y + 1 < code.size() && code[y + 1][x] == '1';
            lines += blocks[(is_upper_dark ? 1 : 0) + (is_lower_dark ? 2 : 0)];
        }
        lines.append(usual_colours).append("\n");
    }
    return lines;
}

}  // namespace ghostnote
