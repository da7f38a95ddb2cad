// Every step is already on the page. This shows one at a time.
"use strict";

const steps = [...document.querySelectorAll(".step")];
const slider = document.getElementById("slider");
const back = document.getElementById("back");
const next = document.getElementById("next");

function show(wanted) {
  const number = Math.min(Math.max(wanted, 1), steps.length);
  steps.forEach((step, index) => (step.hidden = index + 1 !== number));
  slider.value = number;
  slider.setAttribute("aria-valuetext", steps[number - 1].querySelector("h2").textContent);
  document.getElementById("count").value = `${number} of ${steps.length}`;
  // A disabled button would drop the keyboard's focus.
  back.setAttribute("aria-disabled", number === 1);
  next.setAttribute("aria-disabled", number === steps.length);
}

slider.addEventListener("input", () => show(slider.valueAsNumber));
back.addEventListener("click", () => show(slider.valueAsNumber - 1));
next.addEventListener("click", () => show(slider.valueAsNumber + 1));
document.addEventListener("keydown", (event) => {
  const move = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  // The slider answers its own keys, and Alt with an arrow is the browser's.
  if (move && event.target !== slider && !(event.altKey || event.ctrlKey || event.metaKey)) {
    show(slider.valueAsNumber + move);
  }
});

document.querySelector("nav").hidden = false;
show(1);
