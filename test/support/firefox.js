// A stock Firefox, driven over WebDriver BiDi. Playwright's default channel needs its own patched build.
import { firefox } from 'playwright-core';

/** Firefox resolves no name but `localhost`, so a service that is missing from this list reaches nothing either. */
const OFFLINE = {
  'network.dns.disabled': true,
  'network.trr.mode': 5,
  'network.proxy.type': 0,
  'network.captive-portal-service.enabled': false,
  'network.connectivity-service.enabled': false,
  'app.update.disabledForTesting': true,
  'app.normandy.enabled': false,
  'extensions.update.enabled': false,
  'extensions.systemAddon.update.enabled': false,
  'media.gmp-manager.updateEnabled': false,
  'datareporting.healthreport.uploadEnabled': false,
  'datareporting.policy.dataSubmissionEnabled': false,
  'toolkit.telemetry.enabled': false,
  'browser.region.network.url': '',
  'dom.push.connection.enabled': false,
};

/** All of its pages have this colour scheme. `page.emulateMedia` does not work. */
export async function launchFirefox(executablePath, colorScheme) {
  const firefoxUserPrefs = {
    ...OFFLINE,
    'layout.css.prefers-color-scheme.content-override': colorScheme === 'dark' ? 0 : 1,
  };
  const browser = await firefox.launch({ executablePath, channel: 'moz-firefox', firefoxUserPrefs });

  // Playwright sets each new profile's colour scheme with a command that Firefox 153 lacks, and has no option not to.
  const session = browser._connection.toImpl(browser)._browserSession;
  const send = session.send.bind(session);
  session.send = async (method, parameters) =>
    method === 'emulation.setMediaFeaturesOverride' ? {} : send(method, parameters);
  return browser;
}
