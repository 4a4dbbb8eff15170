#pragma once

#include <optional>
#include <span>
#include <string>

#include "server/source/stream_source.hpp"
#include "server/status/access.hpp"
#include "server/status/machine_address.hpp"

namespace ghostnote {

/// The address of the listener's page, as the operator hands it out.
struct Invitation {
    std::string url;        ///< It has the listeners' token, and never the admin's.
    std::string shown_url;  ///< The same with a word in place of the token, for a log or a projector.

    /// Empty if other machines can use the address. Otherwise it says that they cannot, and what to change.
    std::string obstacle;
};

/// How the HTTP server is reached.
struct HttpReach {
    rtsp::Authority local;                 ///< Where it listens, or where a request came in, in digits.
    std::optional<rtsp::Authority> named;  ///< That request's Host field.
    std::span<const InterfaceAddress> interfaces;
};

/// How the listener's page spells a stream's name. One that is not plain UTF-8 is "/" and its percent-coding.
std::string name_on_page(const std::string& name);

/// The host is the first of these that there is: that of `--public-url`, the one by which a request came from the
/// network, the one that the server listens on, and the machine's best. The stream is named if there is only one.
Invitation make_invitation(const HttpSettings& settings, const HttpReach& reach, const CatalogueSummary& catalogue);

}  // namespace ghostnote
