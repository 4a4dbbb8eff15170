#include "common/files/ogg.hpp"

#include <new>

#include <ogg/ogg.h>

#include "common/base/error.hpp"
#include "common/files/input_file.hpp"
#include "common/files/output_file.hpp"

namespace ghostnote {
namespace {

/// With pages that it has checked itself, libogg fails only for want of memory.
void check(bool succeeded) {
    if (!succeeded) {
        throw std::bad_alloc();
    }
}

ByteView view(const unsigned char* bytes, long count) {
    return {bytes, static_cast<std::size_t>(count)};
}

}  // namespace

struct OggReader::State {
    InputFile& file;
    std::int64_t offset = 0;
    ogg_sync_state sync{};
    ogg_stream_state stream{};
    bool started = false;
    bool ended = false;
    bool chained = false;
    OggPage page;

    /// The next page of any stream with a good checksum.
    bool find(ogg_page& found) {
        constexpr long block_bytes = 65536;
        for (int status = 0; (status = ogg_sync_pageout(&sync, &found)) != 1;) {
            if (status == 0) {
                auto* block = reinterpret_cast<std::uint8_t*>(ogg_sync_buffer(&sync, block_bytes));
                check(block != nullptr);
                const auto count = static_cast<long>(file.read(offset, std::span(block, block_bytes)));
                if (count == 0) {
                    return false;
                }
                offset += count;
                ogg_sync_wrote(&sync, count);
            }
        }
        return true;
    }

    /// Adds to `page` the packets that end on a page of our stream.
    void take(ogg_page& found) {
        if (!std::exchange(started, true)) {
            check(ogg_stream_init(&stream, ogg_page_serialno(&found)) == 0);
        }
        if (ogg_stream_pagein(&stream, &found) != 0) {
            return;
        }
        if (static_cast<std::size_t>(stream.body_fill) > max_ogg_packet_bytes) {
            throw Error("{}: it has an Ogg packet of more than {} MiB", file.name(), max_ogg_packet_bytes >> 20U);
        }
        page.granule = ogg_page_granulepos(&found);
        page.last = ended = ogg_page_eos(&found) != 0;
        ogg_packet packet{};
        while (const int status = ogg_stream_packetout(&stream, &packet)) {
            if (status < 0) {
                page.after_gap = true;
            } else {
                page.packets.push_back(view(packet.packet, packet.bytes));
            }
        }
    }
};

OggReader::OggReader(InputFile& file) : state_(new State{.file = file}) {
    ogg_sync_init(&state_->sync);
}

OggReader::~OggReader() {
    ogg_stream_clear(&state_->stream);
    ogg_sync_clear(&state_->sync);
}

const OggPage* OggReader::next() {
    State& state = *state_;
    state.page = {};
    ogg_page found{};
    while (state.page.packets.empty() && !state.chained && state.find(found)) {
        if (state.ended) {
            state.chained = ogg_page_bos(&found) != 0;
        } else {
            state.take(found);
        }
    }
    return state.page.packets.empty() ? nullptr : &state.page;
}

bool OggReader::ended() const {
    return state_->ended;
}

bool OggReader::chained() const {
    return state_->chained;
}

struct OggWriter::State {
    Sink sink;
    ogg_stream_state stream{};
};

OggWriter::OggWriter(Sink sink, std::uint32_t serial, std::int64_t first_page)
    : state_(new State{.sink = std::move(sink)}) {
    check(ogg_stream_init(&state_->stream, static_cast<int>(serial)) == 0);
    state_->stream.pageno = first_page;
    state_->stream.b_o_s = first_page > 0 ? 1 : 0;  // To libogg, this means that the first page has been written.
}

OggWriter::OggWriter(OutputFile& file, std::uint32_t serial)
    : OggWriter([&file](ByteView bytes) { file.write(bytes); }, serial) {}

OggWriter::~OggWriter() {
    ogg_stream_clear(&state_->stream);
}

void OggWriter::write(ByteView packet, std::int64_t granule, After after) {
    ogg_packet in{.packet = const_cast<std::uint8_t*>(packet.data()),  // libogg only copies it.
                  .bytes = static_cast<long>(packet.size()),
                  .e_o_s = after == After::end_of_stream ? 1 : 0,
                  .granulepos = granule};
    check(ogg_stream_packetin(&state_->stream, &in) == 0);
    constexpr int fullest_page_bytes = 255 * 255;
    const auto next_page = after == After::more ? ogg_stream_pageout_fill : ogg_stream_flush_fill;
    for (ogg_page page{}; next_page(&state_->stream, &page, fullest_page_bytes) != 0;) {
        state_->sink(view(page.header, page.header_len));
        state_->sink(view(page.body, page.body_len));
    }
}

}  // namespace ghostnote
