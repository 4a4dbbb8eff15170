#include "proto/rtsp/url.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "common/base/scan.hpp"

namespace ghostnote::rtsp {
namespace {

std::string_view scheme_of(bool tls) {
    return tls ? "rtsps://" : "rtsp://";
}

bool is_unreserved_or(char c, std::string_view others) {
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') || c == '-' || c == '.' ||
           c == '_' || c == '~' || others.find(c) != std::string_view::npos;
}

std::string encode_all_but(std::string_view text, std::string_view kept) {
    std::string coded;
    for (const char c : text) {
        coded += is_unreserved_or(c, kept) ? std::string(1, c) : fmt::format("%{:02X}", static_cast<unsigned char>(c));
    }
    return coded;
}

}  // namespace

std::optional<Authority> parse_authority(std::string_view text, std::uint16_t default_port) {
    const bool bracketed = text.find(']') != std::string_view::npos && take_prefix(text, "[");
    const std::string_view host = text.substr(0, text.find(bracketed ? ']' : ':'));
    text.remove_prefix(host.size() + (bracketed ? 1 : 0));
    if (host.empty() || !std::ranges::all_of(host, [](char c) { return is_unreserved_or(c, ":%"); })) {
        return std::nullopt;
    }
    if (text.empty()) {
        return Authority{std::string(host), default_port};
    }
    const auto port = take_prefix(text, ":") ? parse_integer<std::uint16_t>(text) : std::nullopt;
    return port ? std::optional(Authority{std::string(host), *port}) : std::nullopt;
}

std::optional<Url> parse_url(std::string_view text) {
    const bool tls = equal_ignoring_case(text.substr(0, scheme_of(true).size()), scheme_of(true));
    const std::string_view scheme = scheme_of(tls);
    if (!equal_ignoring_case(text.substr(0, scheme.size()), scheme)) {
        return std::nullopt;
    }
    text.remove_prefix(scheme.size());
    const auto authority = parse_authority(take_until(text, '/'), tls ? standard_tls_port : standard_port);
    return authority ? std::optional(Url{*authority, encode_all_but(text, "%/?:@!$&'()*+,;="), tls}) : std::nullopt;
}

std::string write(const Authority& authority) {
    return authority.host.find(':') == std::string::npos ? fmt::format("{}:{}", authority.host, authority.port)
                                                         : fmt::format("[{}]:{}", authority.host, authority.port);
}

std::string write(const Url& url) {
    return fmt::format("{}{}/{}", scheme_of(url.tls), write(url.authority), url.path);
}

std::string_view without_query(std::string_view url) {
    return take_until(url, '?');
}

std::optional<std::string> query_value(std::string_view url, std::string_view name) {
    for (take_until(url, '?'); !url.empty();) {
        std::string_view parameter = take_until(url, '&');
        if (take_until(parameter, '=') == name) {
            return percent_decode(parameter);
        }
    }
    return std::nullopt;
}

std::string percent_encode(std::string_view text) {
    return encode_all_but(text, "");
}

std::string percent_decode(std::string_view text) {
    std::string plain;
    while (!text.empty()) {
        const bool escape = text.size() >= 3 && text.front() == '%';
        const auto byte = escape ? parse_integer<std::uint8_t>(text.substr(1, 2), 16) : std::nullopt;
        plain += byte ? static_cast<char>(*byte) : text.front();
        text.remove_prefix(byte ? 3 : 1);
    }
    return plain;
}

}  // namespace ghostnote::rtsp
