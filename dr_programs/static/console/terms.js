// Shows only the terms and parts that the chosen program's tariffs read. One that has a value or an error stays on view.
(() => {
  const termsOf = JSON.parse(document.getElementById("terms-of-programs").textContent);
  const storedProgram = document.currentScript.dataset.program;
  const chooser = document.getElementById("id_program");

  function show() {
    const read = termsOf[chooser ? chooser.value : storedProgram] ?? [];
    for (const input of document.querySelectorAll('[name^="terms-"]:not([type=hidden])')) {
      const term = input.name.split("-").pop();
      const row = input.closest(".form-row");
      if (!row || term === "effective_on" || term === "DELETE") continue;
      const inUse = (input.type === "checkbox" ? input.checked : input.value) || row.querySelector(".errors");
      row.style.display = read.includes(term) || term === "voltage" || inUse ? "" : "none";
    }
    for (const part of ["options", "devices"]) {
      const group = document.getElementById(`${part}-group`);
      const hasRows = document.getElementById(`id_${part}-TOTAL_FORMS`)?.value > 0;
      if (group) group.style.display = read.includes(part) || hasRows ? "" : "none";
    }
    const month = document.getElementById("id_test_month");
    if (month) month.closest(".form-row").style.display = read.includes("test_month") || month.value ? "" : "none";
  }

  chooser?.addEventListener("change", show);
  document.addEventListener("formset:added", show);
  show();
})();
