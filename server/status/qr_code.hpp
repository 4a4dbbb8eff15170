#pragma once

#include <string>
#include <vector>

// QR codes, through libqrcodegen.
namespace ghostnote {

/// The rows of a code from the top, with '1' for a dark module and '0' for a light one. They include the light margin
/// that a scanner needs.
using QrCode = std::vector<std::string>;

/// Empty if the text is too long for any code, which is over 2,953 bytes.
QrCode make_qr_code(const std::string& text);

/// Lines of UTF-8 half blocks, each for two rows. They set both of their colours, so the terminal's own do not matter.
std::string draw_for_terminal(const QrCode& code);

}  // namespace ghostnote
