// Asks the unit for news, shows it, and posts the forms.
(() => {
  const POLL_MS = 200;
  const PATIENCE_MS = 1500; // without a reply for this long, what is shown may be stale
  const GIVE_UP_MS = 10000; // a slow link still gets its first, large reply
  const BRIEF_MS = 5000; // a reply that speaks of the moment is untrue soon after
  const [banner, login, logout] = ["banner", "login", "logout"].map((id) => document.getElementById(id));
  const main = document.querySelector("main");
  const seen = {};
  let run = null;
  let heardAt = Date.now();

  function warn(text, isOffline = false) {
    if (text && banner.textContent !== text) banner.textContent = text;
    banner.hidden = !text;
    document.body.classList.toggle("stale", Boolean(text));
    document.body.classList.toggle("offline", isOffline);
  }

  const warnOfLoss = () => warn("No connection to the unit. Nothing here is current. Trying again…", true);

  function show(state) {
    if (run && state.run !== run) return location.reload();
    run = state.run;
    [main.hidden, login.hidden, logout.hidden] = [false, true, !state.has_password];
    for (const [id, part] of Object.entries(state.parts)) {
      const element = document.getElementById(id);
      if ("html" in part) element.innerHTML = part.html; // the unit has escaped all text
      for (const time of element.querySelectorAll("time")) time.textContent = new Date(time.dateTime).toLocaleString();
      element.dispatchEvent(new CustomEvent("news", { detail: part, bubbles: true }));
      seen[id] = part.mark;
    }
    warn(state.trouble);
  }

  function askForPassword() {
    if (run) return location.reload(); // so that nothing private stays in the page
    login.hidden = false;
    warn(null);
  }

  async function poll() {
    const request = new AbortController();
    const timer = setTimeout(() => request.abort(), GIVE_UP_MS);
    try {
      const reply = await fetch(`state?${new URLSearchParams(seen)}`, { signal: request.signal });
      const state = await reply.json();
      heardAt = Date.now();
      if (reply.status === 401) askForPassword();
      else if (reply.ok) show(state);
      else warn(state.message);
    } catch {
      warnOfLoss();
    }
    clearTimeout(timer);
    setTimeout(poll, POLL_MS);
  }

  async function post(event) {
    event.preventDefault();
    const form = event.target;
    const output = form.querySelector("output") ?? {};
    if (form.dataset.confirm && !confirm(form.dataset.confirm)) return;
    try {
      const body = JSON.stringify(Object.fromEntries(new FormData(form)));
      const headers = { "Content-Type": "application/json" };
      const reply = await fetch(form.dataset.post, { method: "POST", headers, body });
      [output.textContent, output.className] = [(await reply.json()).message, reply.ok ? "" : "worry"];
      if (reply.ok || form === login) form.reset();
      if (reply.ok) form.closest("details")?.removeAttribute("open");
    } catch {
      [output.textContent, output.className] = ["The unit did not answer.", "worry"];
    }
    clearTimeout(form.clearing);
    if ("brief" in form.dataset) form.clearing = setTimeout(() => (output.textContent = ""), BRIEF_MS);
  }

  const checkAge = () => Date.now() - heardAt > PATIENCE_MS && warnOfLoss();
  setInterval(checkAge, POLL_MS);
  document.addEventListener("visibilitychange", checkAge); // a phone that wakes still shows its old picture
  document.addEventListener("submit", post);
  poll();
})();
