#include "server/session/token.hpp"

#include "common/base/base64.hpp"
#include "common/base/scan.hpp"
#include "proto/rtsp/url.hpp"

namespace ghostnote {
namespace {

/// Its time depends only on the length of the guess.
bool is_secret(std::string_view guess, std::string_view secret) {
    volatile std::size_t difference = guess.size() ^ secret.size();  // So that the compiler cannot leave early.
    for (std::size_t i = 0; i < guess.size(); ++i) {
        difference = difference | static_cast<unsigned char>(guess[i] ^ secret[i % secret.size()]);
    }
    return difference == 0;
}

}  // namespace

bool carries_token(std::string_view url, std::string_view token) {
    if (token.empty()) {
        return true;
    }
    // Some players put the stream's own URL after the query, and not after the path.
    const std::string guess = rtsp::query_value(url, "token").value_or("");
    return is_secret(guess, token) || is_secret(std::string_view(guess).substr(0, guess.rfind('/')), token);
}

bool presents_token(const rtsp::Fields& fields, std::string_view token) {
    std::string_view value = rtsp::find(fields, "Authorization").value_or("");
    const std::string_view scheme = take_until(value, ' ');
    if (token.empty() || !equal_ignoring_case(scheme, "Basic")) {
        return !token.empty() && equal_ignoring_case(scheme, "Bearer") && is_secret(trim(value), token);
    }
    const Bytes pair = from_base64(trim(value)).value_or(Bytes());
    std::string_view password = text_of(pair);
    take_until(password, ':');
    return is_secret(password, token);
}

std::string token_query(std::string_view token) {
    return token.empty() ? "" : "?token=" + rtsp::percent_encode(token);
}

}  // namespace ghostnote
