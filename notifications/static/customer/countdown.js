// Counts down by the server's clock, as a phone's may be wrong, and fetches the page again when time is up.
(() => {
  const skew = document.currentScript.dataset.now * 1000 - Date.now();
  const timers = document.querySelectorAll("[data-until]");

  function tick() {
    for (const timer of timers) {
      const left = Math.round(timer.dataset.until - (Date.now() + skew) / 1000);
      if (left < -2) return location.replace(location.pathname);
      const seconds = Math.max(0, left);
      const parts = [[seconds / 86400, "d"], [(seconds / 3600) % 24, "h"], [(seconds / 60) % 60, "min"], [seconds % 60, "s"]];
      const first = parts.findIndex(([amount, unit]) => amount >= 1 || unit === "s");
      timer.querySelector("strong").textContent = parts
        .slice(first, first + 3)
        .map(([amount, unit]) => `${Math.floor(amount)} ${unit}`)
        .join(" ");
    }
    setTimeout(tick, 1000);
  }

  if (timers.length) tick();
})();
