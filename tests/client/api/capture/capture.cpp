#include "tests/client/api/capture/capture.hpp"

#include <fstream>
#include <iterator>

#include "common/base/error.hpp"
#include "proto/sdp/description.hpp"

namespace ghostnote::testing {

Capture read_capture(const std::filesystem::path& path) {
    std::ifstream file(path, std::ios::binary);
    const Bytes bytes{std::istreambuf_iterator<char>(file), {}};
    ByteReader reader(bytes);
    const ByteView text = reader.take(reader.u16());
    Capture capture{.sdp = std::string(text.begin(), text.end())};
    const auto description = sdp::parse(capture.sdp);
    while (description && reader.ok() && !reader.rest().empty()) {
        const ByteView item = reader.take(reader.u16());
        (capture.parts.size() < description->header_parts ? capture.parts : capture.packets)
            .emplace_back(item.begin(), item.end());
    }
    if (!reader.ok() || capture.packets.empty()) {
        throw Error("{}: this is not a capture", path.string());
    }
    return capture;
}

void write_capture(const Capture& capture, const std::filesystem::path& path) {
    std::vector<Bytes> items{Bytes(capture.sdp.begin(), capture.sdp.end())};
    items.insert(items.end(), capture.parts.begin(), capture.parts.end());
    items.insert(items.end(), capture.packets.begin(), capture.packets.end());
    Bytes bytes;
    for (const Bytes& item : items) {
        ByteWriter(bytes).u16(static_cast<std::uint16_t>(item.size()));
        ByteWriter(bytes).append(item);
    }
    if (!std::ofstream(path, std::ios::binary).write(reinterpret_cast<const char*>(bytes.data()), std::ssize(bytes))) {
        throw Error("{}: cannot write", path.string());
    }
}

}  // namespace ghostnote::testing
