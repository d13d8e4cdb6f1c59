; The Windows installer. installer.py runs it, and defines the names in capitals that are not defined here.

; Wine runs no 32-bit program without a second architecture's packages.
Target amd64-unicode
ManifestDPIAware true
ManifestLongPathAware true
RequestExecutionLevel user
SetCompressor /SOLID lzma
AllowSkipFiles off

!include FileFunc.nsh
!include LogicLib.nsh
!include MUI2.nsh
!include WinVer.nsh
!include "${FILE_MACROS}"

!define WINDOW "$INSTDIR\oisl-gui.exe"
!define UNINSTALLER "uninstall.exe"
!define SHORTCUT "$SMPROGRAMS\${NAME}.lnk"
!define APP_KEY "Software\Microsoft\Windows\CurrentVersion\Uninstall\${APP_ID}"
!define EXTENSION_KEY "Software\Classes\.oisl"
!define FILE_TYPE "OISLWorkbench.Session"
!define FILE_TYPE_KEY "Software\Classes\${FILE_TYPE}"

; Exit codes. NSIS itself gives 1 when the user cancels, and 2 when a file cannot be written.
!define EXIT_RUNNING 3
!define EXIT_OLD_WINDOWS 4

!define WINDOWS_10_1809 17763
!define ERROR_SHARING_VIOLATION 32

Name "${NAME}"
Caption "${NAME} ${VERSION}"
BrandingText " "
OutFile "${INSTALLER}"
InstallDir "$LOCALAPPDATA\Programs\${NAME}"
InstallDirRegKey HKCU "${APP_KEY}" InstallLocation

VIProductVersion "${VERSION}.0"
VIAddVersionKey ProductName "${NAME}"
VIAddVersionKey ProductVersion "${VERSION}"
VIAddVersionKey FileDescription "${NAME} installer"
VIAddVersionKey FileVersion "${VERSION}"
VIAddVersionKey LegalCopyright "MIT licence"

; The directory of the copy that this user has already, or nothing.
Var Previous

!define MUI_ICON "${ICON}"
!define MUI_UNICON "${ICON}"
!define MUI_WELCOMEFINISHPAGE_BITMAP "${SIDE_PICTURE}"

!define MUI_WELCOMEPAGE_TITLE "${NAME} ${VERSION}"
!define MUI_WELCOMEPAGE_TEXT "This installs ${NAME} for you alone, and needs no administrator. \
    It adds an entry to the Start menu, and opens .oisl files.$\n$\n\
    If you have it already, that copy is replaced. Your sessions and settings stay."
!insertmacro MUI_PAGE_WELCOME
!define MUI_PAGE_CUSTOMFUNCTION_PRE KeepPreviousFolder
!insertmacro MUI_PAGE_DIRECTORY
!insertmacro MUI_PAGE_INSTFILES
!define MUI_FINISHPAGE_TITLE "${NAME} is installed"
!define MUI_FINISHPAGE_TEXT "It is in the Start menu. In its window, F1 opens the manual."
!define MUI_FINISHPAGE_RUN "${WINDOW}"
!define MUI_FINISHPAGE_RUN_TEXT "Start it now"
!insertmacro MUI_PAGE_FINISH

!define MUI_UNCONFIRMPAGE_TEXT_TOP "This removes ${NAME}. \
    Your sessions and settings stay, as does any file that you put in its folder."
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES

!insertmacro MUI_LANGUAGE English

; Goes on only once this program is not running. Windows lets nobody write to one that is.
!macro WaitUntilClosed PROGRAM
    ${Do}
        ; For writing, shared in every way, and only if it exists.
        System::Call 'kernel32::CreateFileW(w "${PROGRAM}", i 0x40000000, i 7, p 0, i 3, i 0, p 0) p .r0 ?e'
        Pop $1
        ${If} $0 <> -1
            System::Call 'kernel32::CloseHandle(p r0)'
            ${Break}
        ${ElseIf} $1 <> ${ERROR_SHARING_VIOLATION}
            ${Break}
        ${EndIf}
        ${If} ${Cmd} `MessageBox MB_RETRYCANCEL|MB_ICONEXCLAMATION \
            "${NAME} is running. Close it, then press Retry." /SD IDCANCEL IDCANCEL`
            SetErrorLevel ${EXIT_RUNNING}
            Quit
        ${EndIf}
    ${Loop}
!macroend

!macro WaitUntilBothClosed DIRECTORY
    !insertmacro WaitUntilClosed "${DIRECTORY}\oisl-gui.exe"
    !insertmacro WaitUntilClosed "${DIRECTORY}\oisl.exe"
!macroend

!macro TellExplorerOfFileTypes
    System::Call 'shell32::SHChangeNotify(i 0x08000000, i 0, p 0, p 0)'
!macroend

Function .onInit
    ${IfNot} ${AtLeastBuild} ${WINDOWS_10_1809}
        MessageBox MB_ICONSTOP "${NAME} needs Windows 10, version 1809, or later." /SD IDOK
        SetErrorLevel ${EXIT_OLD_WINDOWS}
        Quit
    ${EndIf}
    ReadRegStr $Previous HKCU "${APP_KEY}" InstallLocation
    ${IfNot} ${FileExists} "$Previous\${UNINSTALLER}"
        StrCpy $Previous ""
    ${EndIf}
FunctionEnd

Function KeepPreviousFolder
    ${If} $Previous != ""
        Abort
    ${EndIf}
FunctionEnd

Function RemovePrevious
    !insertmacro WaitUntilBothClosed $Previous
    ; Only its own uninstaller knows its files. A library left from it could be loaded in place of a new one.
    ; With _?= the uninstaller runs where it is and can be waited for, but cannot delete itself.
    DetailPrint "Removing the copy in $Previous"
    ExecWait '"$Previous\${UNINSTALLER}" /S /UPGRADE _?=$Previous'
    Delete "$Previous\${UNINSTALLER}"
    RMDir $Previous
FunctionEnd

Section
    !insertmacro WaitUntilBothClosed $INSTDIR
    ${If} $Previous != ""
        Call RemovePrevious
    ${EndIf}

    ; The way to remove it comes first, so that an install that is cut short can be undone.
    SetOutPath $INSTDIR
    WriteUninstaller "$INSTDIR\${UNINSTALLER}"
    WriteRegStr HKCU "${APP_KEY}" DisplayName "${NAME}"
    WriteRegStr HKCU "${APP_KEY}" DisplayVersion "${VERSION}"
    WriteRegStr HKCU "${APP_KEY}" DisplayIcon "${WINDOW}"
    WriteRegStr HKCU "${APP_KEY}" InstallLocation $INSTDIR
    WriteRegStr HKCU "${APP_KEY}" UninstallString '"$INSTDIR\${UNINSTALLER}"'
    WriteRegStr HKCU "${APP_KEY}" QuietUninstallString '"$INSTDIR\${UNINSTALLER}" /S'
    WriteRegDWORD HKCU "${APP_KEY}" EstimatedSize ${SIZE_KIB}
    WriteRegDWORD HKCU "${APP_KEY}" NoModify 1
    WriteRegDWORD HKCU "${APP_KEY}" NoRepair 1

    !insertmacro InstallFiles

    WriteRegStr HKCU "${FILE_TYPE_KEY}" "" "${NAME} session"
    WriteRegStr HKCU "${FILE_TYPE_KEY}\DefaultIcon" "" "${WINDOW},0"
    WriteRegStr HKCU "${FILE_TYPE_KEY}\shell\open\command" "" '"${WINDOW}" "%1"'
    WriteRegStr HKCU "${EXTENSION_KEY}" "" "${FILE_TYPE}"
    !insertmacro TellExplorerOfFileTypes
    CreateShortcut "${SHORTCUT}" "${WINDOW}"
SectionEnd

Section Uninstall
    !insertmacro WaitUntilBothClosed $INSTDIR
    !insertmacro RemoveFiles
    Delete "$INSTDIR\${UNINSTALLER}"
    RMDir $INSTDIR

    ; An upgrade keeps the shortcut, and so the user's pins to it.
    ClearErrors
    ${GetOptions} $CMDLINE "/UPGRADE" $0
    ${If} ${Errors}
        Delete "${SHORTCUT}"
        ; The user may have given .oisl files to another program since.
        ReadRegStr $0 HKCU "${EXTENSION_KEY}" ""
        ${If} $0 == "${FILE_TYPE}"
            DeleteRegValue HKCU "${EXTENSION_KEY}" ""
            DeleteRegKey /ifempty HKCU "${EXTENSION_KEY}"
        ${EndIf}
        DeleteRegKey HKCU "${FILE_TYPE_KEY}"
        DeleteRegKey HKCU "${APP_KEY}"
        !insertmacro TellExplorerOfFileTypes
    ${EndIf}
SectionEnd
