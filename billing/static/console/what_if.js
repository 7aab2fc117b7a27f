// Shows only the terms that the chosen tariff reads. The others are disabled, so that they are not sent.
(() => {
  const terms = JSON.parse(document.getElementById("terms-read").textContent);
  const [tariff, program] = ["id_tariff", "id_program"].map((id) => document.getElementById(id));

  function show() {
    const read = (tariff.value ? terms.tariffs[tariff.value] : terms.programs[program.value]) ?? terms.all;
    for (const name of terms.all) {
      const input = document.getElementById(`id_${name}`);
      input.disabled = !read.includes(name);
      input.closest(".fl-field").style.display = input.disabled ? "none" : "";
    }
  }

  for (const chooser of [tariff, program]) chooser.addEventListener("change", show);
  show();
})();
