// A stream from another server, over HTTP or HTTPS. libavformat speaks the protocol, and takes ICY's metadata out.
#include <cstdlib>

extern "C" {
#include <libavformat/avio.h>
#include <libavutil/opt.h>
}

#include "server/input/av_decoder.hpp"
#include "server/input/input.hpp"

namespace ghostnote {
namespace {

struct RelayUrl {
    std::string whole;
    std::string shown;  ///< Without the user, the password and the query, where secrets go.
};

RelayUrl relay_url(std::string_view text) {
    const std::string scheme = lower_case(text.substr(0, text.find("://")));
    if (scheme != "http" && scheme != "https") {
        throw Error("a stream to relay has an http:// or https:// address");
    }
    const std::string_view rest = text.substr(scheme.size() + 3);
    std::string_view authority = rest.substr(0, rest.find_first_of("/?#"));
    const std::string_view path = rest.substr(authority.size(), rest.find_first_of("?#") - authority.size());
    authority.remove_prefix(authority.rfind('@') + 1);
    const bool plain = std::ranges::none_of(text, [](unsigned char c) { return c <= ' '; });
    if (!plain || !rtsp::parse_authority(authority, 0)) {
        throw Error("the address to relay is not {}://HOST[:PORT]/PATH; percent-code any spaces, and the password",
                    scheme);
    }
    return {fmt::format("{}://{}", scheme, rest), printable(fmt::format("{}://{}{}", scheme, authority, path))};
}

/// One GET, and the redirections that it leads to.
class RelayConnection {
public:
    RelayConnection(const InputContext& context, const std::string& url) : context_(context) {
        capture_av_messages();
        AVDictionary* options = nullptr;
        av_dict_set(&options, "protocol_whitelist", "http,https,httpproxy,tcp,tls", 0);
        av_dict_set(&options, "tls_verify", "1", 0);
        av_dict_set(&options, "ca_file", std::getenv("SSL_CERT_FILE"), 0);
        av_dict_set(&options, "user_agent", "Ghostnote", 0);
        av_dict_set(&options, "icy", "1", 0);
        av_dict_set(&options, "seekable", "0", 0);
        const AVIOInterruptCB interrupt{should_give_up, this};
        const int status = avio_open2(&io_, url.c_str(), AVIO_FLAG_READ, &interrupt, &options);
        av_dict_free(&options);
        if (status < 0) {
            fail(status);
        }
    }
    RelayConnection(const RelayConnection&) = delete;
    RelayConnection& operator=(const RelayConnection&) = delete;
    ~RelayConnection() { avio_closep(&io_); }

    /// As `ReadBytes`.
    std::size_t read(std::span<std::uint8_t> out) {
        asked_ = std::chrono::steady_clock::now();
        const int count = avio_read_partial(io_, out.data(), static_cast<int>(out.size()));
        // An endless reply has no length, and libavformat calls its end an I/O error.
        if (count < 0 && count != AVERROR_EOF && count != AVERROR(EIO)) {
            fail(count);
        }
        return static_cast<std::size_t>(std::max(count, 0));
    }

    /// The latest block of ICY metadata.
    [[nodiscard]] std::string metadata() const { return option("icy_metadata_packet"); }

    [[nodiscard]] std::string station_name() const {
        const std::string fields = option("icy_metadata_headers");
        for (std::string_view rest = fields; !rest.empty();) {
            std::string_view line = take_text_line(rest);
            if (equal_ignoring_case(take_until(line, ':'), "icy-name")) {
                return std::string(line);
            }
        }
        return "";
    }

private:
    /// libavformat asks ten times a second while it waits.
    static int should_give_up(void* self) {
        const auto& connection = *static_cast<RelayConnection*>(self);
        const bool stalled =
            std::chrono::steady_clock::now() - connection.asked_ > connection.context_.settings.stall_limit;
        return stalled || connection.context_.stop.is_raised() ? 1 : 0;
    }

    [[noreturn]] void fail(int status) {
        context_.stop.check();
        if (should_give_up(this) != 0) {
            throw Error("nothing came for {:g} s",
                        std::chrono::duration<double>(context_.settings.stall_limit).count());
        }
        throw Error("{}", av_cause(status));
    }

    [[nodiscard]] std::string option(const char* name) const {
        std::uint8_t* value = nullptr;
        av_opt_get(io_, name, AV_OPT_SEARCH_CHILDREN, &value);
        const std::unique_ptr<void, void (*)(void*)> owned(value, av_free);
        return value != nullptr ? reinterpret_cast<const char*>(value) : "";
    }

    const InputContext& context_;
    std::chrono::steady_clock::time_point asked_ = std::chrono::steady_clock::now();
    AVIOContext* io_ = nullptr;
};

class RelayInput final : public Input {
public:
    explicit RelayInput(const InputContext& context) : context_(context), url_(relay_url(context.settings.source)) {}

    void run() override {
        keep_trying(context_, url_.shown, [this](const Warn& say) { relay(say); });
    }

private:
    void relay(const Warn& say) const {
        RelayConnection connection(context_, url_.whole);
        say("connected");
        const Tags station = tags_from(connection.station_name());
        context_.writer.set_tags(station);
        std::string metadata;
        ByteStream bytes([&](std::span<std::uint8_t> out) {
            const std::size_t count = connection.read(out);
            if (std::string latest = connection.metadata(); latest != metadata) {
                metadata = std::move(latest);
                if (const auto title = icy_title(metadata)) {
                    context_.writer.set_tags(trim(*title).empty() ? station : tags_from(*title));
                }
            }
            return count;
        });
        context_.writer.write_streams(bytes, context_.settings.format, station);
    }

    const InputContext& context_;
    RelayUrl url_;
};

}  // namespace

std::unique_ptr<Input> open_relay_input(const InputContext& context) {
    return std::make_unique<RelayInput>(context);
}

}  // namespace ghostnote
