#include "server/status/listen_page.hpp"

#include <array>
#include <utility>

#define ZLIB_CONST
#include <zlib.h>

#include "common/base/checksum.hpp"
#include "common/base/error.hpp"
#include "common/base/scan.hpp"

namespace ghostnote {

/// The build compiles the page's files into this.
std::string_view listen_page_file(std::string_view name);

namespace {

std::string type_of(std::string_view name) {
    constexpr std::array<std::pair<std::string_view, std::string_view>, 4> types{{
        {".html", "text/html; charset=utf-8"},
        {".css", "text/css; charset=utf-8"},
        {".js", "text/javascript; charset=utf-8"},
        {".wasm", "application/wasm"},
    }};
    for (const auto& [ending, type] : types) {
        if (name.ends_with(ending)) {
            return std::string(type);
        }
    }
    return "application/octet-stream";
}

std::string gzip(std::string_view bytes) {
    constexpr int window_bits_for_gzip = MAX_WBITS + 16;
    z_stream stream{};
    deflateInit2(&stream, Z_DEFAULT_COMPRESSION, Z_DEFLATED, window_bits_for_gzip, MAX_MEM_LEVEL, Z_DEFAULT_STRATEGY);
    std::string packed(deflateBound(&stream, bytes.size()), '\0');
    stream.next_in = bytes_of(bytes).data();
    stream.avail_in = bytes.size();
    stream.next_out = reinterpret_cast<Bytef*>(packed.data());
    stream.avail_out = packed.size();
    const int result = deflate(&stream, Z_FINISH);
    packed.resize(stream.total_out);
    deflateEnd(&stream);
    if (result != Z_STREAM_END) {
        throw Error("cannot compress a file of the listener's page");
    }
    return packed;
}

bool accepts_gzip(const HttpRequest& request) {
    for (std::string_view codings = rtsp::find(request.fields, "Accept-Encoding").value_or(""); !codings.empty();) {
        if (const std::string_view coding = take_until(codings, ','); find_parameter(coding, "gzip")) {
            return parse_real(find_parameter(coding, "q").value_or("1")) > 0.0;
        }
    }
    return false;
}

}  // namespace

std::optional<HttpReply> ListenPage::reply(std::string_view name, const HttpRequest& request) {
    const std::string_view bytes = listen_page_file(name);
    if (bytes.empty()) {
        return std::nullopt;
    }
    auto found = prepared_.find(name);
    if (found == prepared_.end()) {
        found =
            prepared_.emplace(name, Prepared{gzip(bytes), fmt::format("W/\"{:08x}\"", crc32(bytes_of(bytes)))}).first;
    }
    const auto& [gzipped, tag] = found->second;
    HttpReply reply{
        200, type_of(name), "", {{"ETag", tag}, {"Cache-Control", "no-cache"}, {"Vary", "Accept-Encoding"}}};
    if (rtsp::find(request.fields, "If-None-Match") == tag) {
        reply.status = 304;
    } else if (accepts_gzip(request)) {
        reply.body = gzipped;
        reply.fields.emplace_back("Content-Encoding", "gzip");
    } else {
        reply.body = bytes;
    }
    return reply;
}

bool has_web_module() {
    return !listen_page_file("ghostnote.wasm").empty();
}

}  // namespace ghostnote
