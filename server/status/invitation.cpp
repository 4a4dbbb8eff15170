#include "server/status/invitation.hpp"

#include <fmt/format.h>

#include "common/base/text.hpp"
#include "server/net/subnet.hpp"

namespace ghostnote {
namespace {

/// An address with a zone, as in fe80::1%eth0, means nothing to another machine.
bool suits_other_machines(std::string_view host) {
    return !is_loopback_host(host) && !is_every_address(host) && host.find('%') == std::string_view::npos &&
           !host.starts_with("fe80:");
}

/// It is loopback if there is nothing better. A request that came in on loopback may name the machine in a way that
/// only the machine itself knows.
rtsp::Authority inviting_address(const HttpSettings& settings, const HttpReach& reach) {
    const auto& [local, named, interfaces] = reach;
    if (named && suits_other_machines(named->host) && !is_loopback_host(local.host)) {
        return *named;
    }
    if (!is_every_address(settings.host) && !is_every_address(local.host)) {
        return {is_loopback_host(local.host) ? local.host : settings.host, local.port};
    }
    if (suits_other_machines(local.host)) {
        return local;
    }
    return {best_address(interfaces, settings.host == "::").value_or("127.0.0.1"), local.port};
}

std::string obstacle_at(const rtsp::Authority& address, const HttpSettings& settings) {
    if (!is_loopback_host(address.host)) {
        return "";
    }
    if (settings.public_url) {
        return "only this machine can listen there; to let others, give --public-url a host that they can reach";
    }
    if (is_every_address(settings.host)) {
        return "only this machine can listen there, as it is on no network; join one, or give --public-url";
    }
    return fmt::format("only this machine can listen there; to let others, use --http 0.0.0.0:{}", address.port);
}

}  // namespace

std::string name_on_page(const std::string& name) {
    return printable(name) == name ? name : '/' + rtsp::percent_encode(name);
}

Invitation make_invitation(const HttpSettings& settings, const HttpReach& reach, const CatalogueSummary& catalogue) {
    const auto& given = settings.public_url;
    const rtsp::Authority address = given ? given->authority : inviting_address(settings, reach);
    std::string page = given ? given->origin + given->prefix + "/listen"
                             : fmt::format("{}://{}/listen", settings.tls ? "https" : "http", rtsp::write(address));
    const bool has_one_stream = catalogue.playable == 1 && !catalogue.items.empty();
    if (has_one_stream) {
        page += "?stream=" + rtsp::percent_encode(name_on_page(catalogue.items.front().name));
    }
    const auto with_token = [&](std::string_view token) {
        return settings.token.empty() ? page : fmt::format("{}{}token={}", page, has_one_stream ? '&' : '?', token);
    };
    return {with_token(rtsp::percent_encode(settings.token)), with_token("SECRET"), obstacle_at(address, settings)};
}

}  // namespace ghostnote
