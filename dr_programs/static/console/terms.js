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
    for (const column of ["most_days", "minimum_price", "failed_at", "complied_at"]) {
      const cells = [...document.querySelectorAll(`.column-${column}, .field-${column}`)];
      const inUse = cells.some((cell) => [...cell.querySelectorAll("input")].some((input) => input.value));
      for (const cell of cells) cell.style.display = read.includes(column) || inUse ? "" : "none";
    }
    for (const choice of document.querySelectorAll('select[name^="options-"][name$="-kind"] option')) {
      choice.hidden = Boolean(choice.value) && !choice.selected && !read.includes(`kind:${choice.value}`);
    }
    const month = document.getElementById("id_test_month");
    if (month) month.closest(".form-row").style.display = read.includes("test_month") || month.value ? "" : "none";
  }

  chooser?.addEventListener("change", show);
  document.addEventListener("formset:added", show);
  show();
})();
