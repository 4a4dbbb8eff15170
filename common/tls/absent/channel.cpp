// What a build without encryption has. No context or channel can be made, so the rest is never called.

#include "common/tls/channel.hpp"

#include "common/base/error.hpp"

namespace ghostnote::tls {

bool is_built() {
    return false;
}

Context make_context() {
    throw Error("this build has no encryption (GHOSTNOTE_ENCRYPTION was off)");
}

Context client_context() {
    return make_context();
}

Context client_context(std::string_view /*trusted_pem*/) {
    return make_context();
}

void Channel::Free::operator()(ssl_st* /*ssl*/) const {}

Channel::Channel(const Context& /*context*/) {
    make_context();
}

Channel::Channel(const Context& context, std::string_view /*host*/) : Channel(context) {}

void Channel::receive(std::string_view /*wire*/, std::string& /*plain*/) {}
void Channel::send(std::string_view /*plain*/) {}
void Channel::close() {}
void Channel::take_output(std::string& /*wire*/) {}

}  // namespace ghostnote::tls
