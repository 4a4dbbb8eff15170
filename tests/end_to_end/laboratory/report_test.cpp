#include "tests/end_to_end/laboratory/fixture.hpp"
#include "tests/support/browser.hpp"

namespace ghostnote::testing {
namespace {

const std::string awkward_name = "=1+1,\"<img src=x onerror=alert(1)>'&é";

void expect_text_to_stay_text(Browser& browser) {
    EXPECT_THAT(browser.evaluate("document.querySelector('h3').textContent"), HasSubstr(awkward_name));
    EXPECT_EQ(browser.evaluate("document.querySelectorAll('img:not([src^=data])').length"), "0");
    EXPECT_THAT(browser.evaluate("[...document.querySelectorAll('svg text')].map(t => t.textContent).join()"),
                AllOf(HasSubstr("<b>&.txt"), HasSubstr("Packets lost (%)"), HasSubstr("stock Opus")));
    EXPECT_EQ(browser.evaluate("[...document.images].every(image => image.naturalWidth === 1000)"), "true");
    EXPECT_EQ(browser.evaluate("players[0].versions.map(row => row.querySelector('.mark') !== null)"),
              "[false,true,true]");
}

void expect_switching_to_keep_the_place(Browser& browser) {
    browser.evaluate("var looper = players[0].looper; players[0].seek(0.5); players[0].playButton.click()");
    browser.await("looper.playing && looper.position > 0.55");
    EXPECT_EQ(browser.evaluate("looper.buffers.map(buffer => buffer.length)"), "[72000,72000,72000]");
    browser.evaluate("var voice = looper.voices[2]; document.dispatchEvent(new KeyboardEvent('keydown', {key: '3'}))");
    browser.await("looper.voices[2].level.gain.value > 0.99 && looper.voices[0].level.gain.value < 0.01");
    EXPECT_EQ(browser.evaluate("[voice === looper.voices[2], looper.offset]"), "[true,0.5]");
    EXPECT_EQ(browser.evaluate("players[0].playButton.click(); looper.playing"), "false");
}

void expect_blind_mode_to_hide_names_and_export_ratings(Browser& browser) {
    EXPECT_THAT(browser.evaluate("blind.click(); document.body.innerText"),
                AllOf(Not(HasSubstr("Opus")), Not(HasSubstr("auto")), HasSubstr("not rated")));
    EXPECT_EQ(browser.evaluate("[...document.querySelectorAll('img, svg')].some(e => e.checkVisibility())"), "false");
    // The listener rates each letter by the version that it really plays.
    const std::string ratings = browser.evaluate(R"(
        for (const row of [...players[0].root.querySelectorAll('.trial')].slice(1)) {
            row.querySelector('button').click();
            row.querySelector('input').value = 70 + looper.chosen;
            row.querySelector('input').dispatchEvent(new Event('input'));
        }
        var saved;
        URL.createObjectURL = (blob) => (saved = blob, '');
        HTMLAnchorElement.prototype.click = () => {};
        document.querySelector('#export').click();
        saved.text())");
    EXPECT_THAT(ratings, AllOf(HasSubstr(",original,70\n"), HasSubstr(",auto,71\n"), HasSubstr(",opus,72\n"),
                               HasSubstr("\n\"'=1+1,\"\"<img")));
}

using ReportPage = LabTest;

TEST_F(ReportPage, WorksAloneInChromium) {
    if (!Browser::is_available()) {
        GTEST_SKIP() << "Chromium is not installed";
    }
    std::filesystem::remove(folder / "music/b.wav");
    std::filesystem::rename(folder / "music/a.wav", folder / ("music/" + awkward_name + ".wav"));
    folder.write("<b>&.txt", "0 0 0 1 1");
    succeed(
        "ghostnote sweep music -o out --loss random:10 --loss random:20 --trace *.txt --conceal auto --conceal opus "
        "--seeds 2");
    succeed("mv out/report.html alone.html");
    EXPECT_THAT(contents(folder / "out/results.csv"), HasSubstr("\n\"'=1+1,\"\"<img"));

    Browser browser;
    browser.open("file://" + folder / "alone.html");
    expect_text_to_stay_text(browser);
    expect_switching_to_keep_the_place(browser);
    expect_blind_mode_to_hide_names_and_export_ratings(browser);
    browser.open("file://" + folder / "out/charts/2-traces-envelope.svg");
    EXPECT_EQ(browser.evaluate("[document.documentElement.tagName, document.querySelector('parsererror')]"),
              R"(["svg",null])");
    EXPECT_THAT(browser.errors(), ElementsAre());
}

TEST_F(ReportPage, IsWrittenByTheDemo) {
    EXPECT_THAT(succeed("ghostnote demo music/b.wav -o out --loss burst:30:3").out, HasSubstr("out/report.html"));
    EXPECT_THAT(contents(folder / "out/report.html"),
                AllOf(HasSubstr("burst:30:3"), HasSubstr("damage than stock Opus"), HasSubstr("class=\"mark\""),
                      HasSubstr("data:audio/flac")));
}

}  // namespace
}  // namespace ghostnote::testing
