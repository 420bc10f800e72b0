// A run that is killed cannot say so, and only the browser knows how old the page is.
const header = document.querySelector("header"), updated = document.querySelector("time");
function checkAge() {
  const seconds = (Date.now() - Date.parse(updated.dateTime)) / 1000;
  if (seconds < 30) return;
  const [unit, word] = seconds < 120 ? [1, "seconds"] : seconds < 7200 ? [60, "minutes"] : [3600, "hours"];
  header.className = "poor";
  header.querySelector("h1").textContent =
    `Not updated for ${Math.floor(seconds / unit)} ${word}: streammerge seems to have stopped.`;
}
checkAge();
setInterval(checkAge, 1000);
