#include "client/encryption/trusted_file.hpp"

#include <array>
#include <cerrno>
#include <cstdio>
#include <memory>
#include <system_error>

#include "common/base/error.hpp"
#include "common/base/text.hpp"

namespace ghostnote {
namespace {

/// Debian's whole store is about 200 kB.
constexpr std::size_t max_trusted_bytes = std::size_t{4} << 20U;

/// libghostnote does not have common/files.
std::string read_pem(const std::string& path) {
    const auto close = [](std::FILE* file) { std::fclose(file); };
    const std::unique_ptr<std::FILE, decltype(close)> file(std::fopen(path.c_str(), "rbe"), close);
    std::string text;
    std::array<char, 4096> block{};
    while (file && std::feof(file.get()) == 0 && std::ferror(file.get()) == 0 && text.size() <= max_trusted_bytes) {
        text.append(block.data(), std::fread(block.data(), 1, block.size(), file.get()));
    }
    if (!file || std::ferror(file.get()) != 0) {
        throw Error("{}", std::generic_category().message(errno));
    }
    if (text.size() > max_trusted_bytes) {
        throw Error("it is longer than {} bytes", max_trusted_bytes);
    }
    return text;
}

}  // namespace

tls::Context read_trusted(const std::string& path) try {
    return tls::client_context(read_pem(path));
} catch (const Error& error) {
    throw Error("{}: cannot read the certificates to trust: {}", printable(path), error.what());
}

}  // namespace ghostnote
